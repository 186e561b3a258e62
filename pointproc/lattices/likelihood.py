"""The likelihood of a perturbed lattice in a box.

It is the sum, over every way to give each point a site of its own, of the points' densities times
each other site's probability of sending no point into the box. A Poisson process has ρⁿ exp(-ρ|W|)
on the same footing.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, xlogy

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.lattices.counts import surroundings
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.matching import bethe_log_likelihood, idle_chance
from pointproc.patterns import Patterns
from pointproc.windows import Box
from pointproc.windows.base import mesh

_MOST_EXACT = 16
_MOST_SHIFTS = 4096
_EXACT_SITES = 2**12


def log_likelihood(model: LatticeModel, box: Box, X: Patterns, exact: bool = False) -> Array:
    """Each pattern's log-likelihood; at scale 0, its log probability."""
    if model.is_poisson(box):
        return X.counts * np.log(model.density) - model.density * box.volume
    if exact and model.scale > 0 and X.counts.max(initial=0) > _MOST_EXACT:
        raise InputError(
            f"the exact likelihood takes at most {_MOST_EXACT} points, but a pattern has {X.counts.max()}; "
            "leave out exact=True"
        )
    compute = _on_sites if model.scale == 0 else _exact if exact else bethe_log_likelihood
    # In lattice spacings, densities and probabilities are of one size, so their sums lose no digits.
    unit = model.spacing if model.scale > 0 else 1.0
    scaled = replace(model, basis=model.basis / unit, scale=model.scale / unit)
    within = Box(box.low / unit, box.high / unit)
    patterns = Patterns(X.points / unit, X.offsets, within)
    parts = [
        compute(replace(scaled, origin=origin / unit), within, patterns)
        for origin in likelihood_origins(model, box)
    ]
    found = logsumexp(parts, axis=0) - np.log(len(parts)) if len(parts) > 1 else parts[0]
    return found - X.counts * model.dim * np.log(unit)


def likelihood_origins(model: LatticeModel, box: Box) -> Array:
    """The origins to average over: for a random shift, about as close as the points can place it."""
    if not model.floating or model.is_poisson(box):
        return model.origin[None]
    nodes = np.full(model.dim, np.inf)
    if model.scale > 0:
        waves = 2 * np.pi * np.arange(1, 9)[:, None, None] * model.inverse.T
        amplitudes = model.law.cf(model.scale * waves).prod(axis=2)
        weak = 2 * ((2 * np.pi * np.arange(1, 9)) ** 2 @ amplitudes**2)
        sharp = 3 * (np.linalg.norm(model.basis, axis=1) / model.scale) ** 2
        information = np.where(amplitudes[0] > 0.5, sharp, weak) * max(model.density * box.volume, 1)
        nodes = np.where(information < 1e-4, 1, np.ceil(0.7 * np.sqrt(information)) + 1)
    if nodes.prod() > _MOST_SHIFTS:
        raise InputError(
            f"at scale {model.scale:g} the likelihood is too sharp to average over a random shift; "
            "fix the shift or raise the scale"
        )
    return model.sites(mesh([np.arange(count) / count for count in nodes]))


def _on_sites(model: LatticeModel, box: Box, X: Patterns) -> Array:
    sites = int(model.landing(surroundings(model, box, 1).sites, box.low, box.high).sum())
    cells = model.cell_of(X.points)
    close = np.abs(X.points - model.sites(cells)).max(axis=1) <= 1e-7 * model.spacing
    valid = close & (model.landing(model.sites(cells), box.low, box.high) > 0)
    distinct = np.unique(np.column_stack([X.owners, cells])[valid], axis=0)[:, 0].astype(np.int64)
    possible = np.bincount(distinct, minlength=len(X)) == X.counts
    vacant = np.maximum(sites - X.counts, 0)
    return np.where(
        possible, X.counts * np.log(model.occupancy) + xlogy(vacant, 1 - model.occupancy), -np.inf
    )


def _exact(model: LatticeModel, box: Box, X: Patterns) -> Array:
    """Adds the sites one at a time, keeping a sum for each subset of points that has been explained."""
    around = surroundings(model, box, _EXACT_SITES)
    idle = idle_chance(model, box.low - around.sites, box.high - around.sites)
    found = np.full(len(X), -around.far_mean)
    for position, points in enumerate(X):
        z = (points - around.sites[:, None]) / model.scale
        densities = model.occupancy * np.exp((model.law.logpdf(z) - np.log(model.scale)).sum(axis=2))
        from_afar = idle_chance(replace(model, occupancy=1), around.low - points, around.high - points)
        sums = np.ones(1)
        for background in model.density * from_afar:
            sums = np.append(sums, sums * background)
        for chance, weights in zip(idle, densities, strict=True):
            grown = sums * chance
            for bit, weight in enumerate(weights):
                grown.reshape(-1, 2, 2**bit)[:, 1] += weight * sums.reshape(-1, 2, 2**bit)[:, 0]
            size = grown.max() or 1.0
            sums = grown / size
            found[position] += np.log(size)
        found[position] += np.log(sums[-1]) if sums[-1] > 0 else -np.inf
    return found


def index_posterior(model: LatticeModel, point: Array) -> tuple[Array, Array]:
    """The sites that may have sent a point, likeliest first: each in proportion to its density there."""
    around = surroundings(model, Box(point - model.half_cell, point + model.half_cell), 2**16)
    logs = (model.law.logpdf((point - around.sites) / model.scale) - np.log(model.scale)).sum(axis=1)
    if not np.isfinite(logs).any():
        raise InputError(f"no site can send a point to {point.tolist()}; raise the scale")
    far = idle_chance(replace(model, occupancy=1), around.low - point[None], around.high - point[None])
    with np.errstate(divide="ignore"):
        chances = np.exp(logs - logsumexp(np.append(logs, np.log(far / model.cell_volume))))
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > 1e-16)]
    return model.cell_of(around.sites[order]).astype(np.int64), chances[order]
