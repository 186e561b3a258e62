"""Maximum likelihood where the lattice is plain to see.

Each point is taken alone, with the density summed over the sites around it. That is the full likelihood
while points keep to their own cells, and a composite one when a few stray.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import Layout, stencil
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.laws import Law

_EXACT = 1e-8  # in spacings; smaller displacements are rounding errors


def fit_sharp(start: Layout, pool: Pool, keep_scale: bool = False) -> tuple[Layout, float]:
    """The likeliest sites and scale near those of `start`, and their log-likelihood against uniform points.

    The sites are linear in the origins, the basis and the offsets, which are the rows of a `change`.
    """
    model = start.model
    dim = model.dim
    n = pool.size
    present, owners = np.unique(pool.owners, return_inverse=True)
    shifts = len(present)
    lattices = len(start.offsets)
    cells, own_lattice, displacements = start.nearest(pool)
    indicators = np.eye(lattices)[:, 1:]
    design = np.column_stack([np.eye(shifts)[owners], cells, indicators[own_lattice]])

    def changed(change: Array, scale: float) -> Layout:
        origins = start.origins.copy()
        origins[present] += change[:shifts]
        offsets = start.offsets + indicators @ change[shifts + dim :]
        basis = model.basis + change[shifts : shifts + dim]
        return Layout(replace(model, basis=basis, scale=scale), origins, offsets)

    correction = np.linalg.lstsq(design, displacements)[0]
    rounding = _EXACT * model.spacing + 8 * np.spacing(np.abs(pool.points).max())
    if np.abs(displacements - design @ correction).max() < rounding:
        return changed(correction, 0), 0

    law = _softened(model.law, n)
    spread = max(np.median(np.abs(displacements)), 0.01 * np.abs(displacements).mean())
    scale = model.scale or spread / model.law.reach(0.5)
    # In these units the cost has about unit curvature in every direction.
    sizes = np.abs(design).max(axis=0) + 1
    values, vectors = np.linalg.eigh(design.T @ design / np.outer(sizes, sizes))
    unit = spread * vectors / np.sqrt(values.clip(min=1e-9)) / sizes[:, None]
    # A point may come from any lattice's site in its cell or the cells around, which are these steps away.
    steps = np.array([[*step, *lattice] for step in stencil(dim) for lattice in indicators])
    from_cell = displacements + start.offsets[own_lattice]
    design[:, shifts + dim :] = 0

    def unpack(p: Array) -> tuple[Array, float]:
        return unit @ p[1:].reshape(-1, dim), scale * np.exp(p[0] / np.sqrt(n * dim))

    def cost(p: Array) -> tuple[float, Array]:
        change, s = unpack(p)
        moves = np.vstack([model.basis, start.offsets[1:]]) + change[shifts:]
        basis = moves[:dim]
        z = (
            (from_cell - design @ change).T[:, None] - (steps @ moves).T[:, :, None]
        ) / s  # axis, step, point
        logs = law.logpdf(z).sum(axis=0) + np.log(abs(np.linalg.det(basis)) / lattices / s**dim)
        edge = np.asarray(-1.5 * model.spacing / s)
        far = max(2 * dim * float(law.cdf(edge)), 1e-300) if law.sd == np.inf else 0.0
        top = logs.max(axis=0)
        shares = np.exp(logs - top)
        background = far * np.exp(-top) if far else np.zeros(n)
        totals = shares.sum(axis=0) + background
        shares /= totals
        pulls = shares * law.slope(z)
        near = shares.sum()
        by_scale = -(pulls * z).sum() - dim * near + (n - near)  # the far mass grows as s does
        by_site = -design.T @ pulls.sum(axis=1).T / s
        by_site[shifts:] -= steps.T @ pulls.sum(axis=2).T / s
        by_site[shifts : shifts + dim] += near * np.linalg.inv(basis).T
        gradient = np.append(by_scale / np.sqrt(n * dim), unit.T @ by_site)
        return -float((top + np.log(totals)).sum()), -gradient

    limits = np.log(np.array([rounding, model.spacing]) / scale) * np.sqrt(n * dim)
    found = optimize.minimize(
        cost,
        np.zeros(1 + dim * len(unit)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 0) if keep_scale else tuple(limits)] + [(None, None)] * (dim * len(unit)),
        options={"gtol": 0.02, "ftol": 1e-4 / (n * (1 + abs(np.log(scale / model.spacing)))), "maxfun": 100},
    )
    change, scale = unpack(found.x)
    if not keep_scale:  # each further pattern's shift takes up a degree of freedom
        scale *= np.sqrt(n / (n - shifts + 1))
    return changed(change, scale), -found.fun


def _softened(law: Law, n: int) -> Law:
    """The uniform law with edges that a gradient can climb, steeper as n grows. Other laws stay."""
    if law.name != "uniform":
        return law
    width = np.clip(4 / n, 1e-3, 0.1)
    return replace(
        law,
        logpdf=lambda z: special.log_expit((1 - np.abs(z)) / width) - np.log(2),
        slope=lambda z: -np.sign(z) * special.expit((np.abs(z) - 1) / width) / width,
    )
