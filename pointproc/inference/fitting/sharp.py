"""Maximum likelihood where the lattice is plain to see.

Each point is taken alone, with the density summed over the sites around it. That is the full likelihood
while points keep to their own cells, and a composite one when a few stray.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import Law
from pointproc.windows.base import mesh

_EXACT = 1e-8  # in spacings; smaller displacements are rounding errors


def nearest_sites(model: LatticeModel, points: Array) -> tuple[Array, Array]:
    """Each point's nearest site's index, and its displacement from that site. The basis must be reduced."""
    cells = model.cell_of(points)
    if model.dim > 1:
        steps = stencil(model.dim)
        vectors = steps @ model.basis
        cells += steps[
            ((vectors**2).sum(axis=1) - 2 * (points - model.sites(cells)) @ vectors.T).argmin(axis=1)
        ]
    return cells, points - model.sites(cells)


def stencil(dim: int) -> Array:
    """The index steps to a cell and the cells around it."""
    return mesh([np.array([-1.0, 0, 1])] * dim)


def fit_sharp(start: LatticeModel, points: Array) -> tuple[LatticeModel, float]:
    """The likeliest basis, origin and scale near those of `start`, and their log-likelihood."""
    dim = start.dim
    n = len(points)
    cells, offsets = nearest_sites(start, points)
    design = np.column_stack([np.ones(n), cells])
    correction = np.linalg.lstsq(design, offsets)[0]
    rounding = _EXACT * start.spacing + 8 * np.spacing(np.abs(points).max())
    if np.abs(offsets - design @ correction).max() < rounding:
        return replace(
            start, origin=start.origin + correction[0], basis=start.basis + correction[1:], scale=0
        ), 0

    law = _softened(start.law, n)
    spread = max(np.median(np.abs(offsets)), 0.01 * np.abs(offsets).mean())
    scale = start.scale or spread / start.law.reach(0.5)
    # In these units the cost has about unit curvature in every direction.
    values, vectors = np.linalg.eigh(design.T @ design / np.outer(*[np.abs(design).max(axis=0) + 1] * 2))
    unit = spread * vectors / np.sqrt(values.clip(min=1e-9)) / (np.abs(design).max(axis=0) + 1)[:, None]
    steps = stencil(dim)

    def unpack(p: Array) -> tuple[Array, float]:
        return unit @ p[1:].reshape(dim + 1, dim), scale * np.exp(p[0] / np.sqrt(n * dim))

    def cost(p: Array) -> tuple[float, Array]:
        change, s = unpack(p)
        basis = start.basis + change[1:]
        z = ((offsets - design @ change).T[:, None] - (steps @ basis).T[:, :, None]) / s  # axis, step, point
        logs = law.logpdf(z).sum(axis=0) + np.log(abs(np.linalg.det(basis)) / s**dim)
        edge = np.asarray(-1.5 * start.spacing / s)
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
        by_site[1:] += near * np.linalg.inv(basis).T - steps.T @ pulls.sum(axis=2).T / s
        gradient = np.append(by_scale / np.sqrt(n * dim), unit.T @ by_site)
        return -float((top + np.log(totals)).sum()), -gradient

    limits = np.log(np.array([rounding, start.spacing]) / scale) * np.sqrt(n * dim)
    found = optimize.minimize(
        cost,
        np.zeros(1 + dim * (dim + 1)),
        jac=True,
        method="L-BFGS-B",
        bounds=[tuple(limits)] + [(None, None)] * (dim * (dim + 1)),
        options={"gtol": 0.02, "ftol": 1e-4 / (n * (1 + abs(np.log(scale / start.spacing)))), "maxfun": 100},
    )
    change, scale = unpack(found.x)
    return replace(
        start, origin=start.origin + change[0], basis=start.basis + change[1:], scale=scale
    ), -found.fun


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
