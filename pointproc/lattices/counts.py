"""The distribution of the number of points in a box: Poisson-binomial, over infinitely many sites."""

from dataclasses import replace

import numpy as np
from scipy import integrate, stats

from pointproc._jit import jit
from pointproc._types import Array
from pointproc.lattices.model import Model
from pointproc.windows import Box

_FAINT = 1e-11  # sites less likely than this to land in the box are pooled
_SITES = 2**20
_SITES_PER_SHIFT = 2**13
_TRIMMED = 1e-40
# A rank-1 lattice rule, which suits the periodic dependence on the shift.
_SHIFTS, _GENERATOR = 1021, 374


def count_pmf(model: Model, box: Box) -> Array:
    """``pmf[n] = P(N = n)``."""
    if model.is_poisson(box):
        return poisson_pmf(model.density * box.volume)
    if not model.floating:
        return _fixed_pmf(model, box, _SITES)
    steps = [pow(_GENERATOR, axis, _SHIFTS) for axis in range(model.dim)]
    fractions = (np.outer(np.arange(_SHIFTS), steps) + 0.5) / _SHIFTS % 1
    parts = [_fixed_pmf(replace(model, origin=o), box, _SITES_PER_SHIFT) for o in model.sites(fractions)]
    total = np.zeros(max(map(len, parts)))
    for part in parts:
        total[: len(part)] += part
    return total / _SHIFTS


def poisson_pmf(mean: float) -> Array:
    """The Poisson probabilities, out to where they are negligible."""
    counts = np.arange(int(mean + 12 * np.sqrt(mean)) + 25)
    return np.trim_zeros(stats.poisson.pmf(counts, mean), "b")


def _fixed_pmf(model: Model, box: Box, budget: int) -> Array:
    """The sites around the box one by one, and the rest as a Poisson count of the same mean."""
    reach = _reach(model, box, budget)
    # Borders halfway between rows of sites make the integral over the rest a midpoint rule.
    step = 2 * model.half_cell
    low = model.origin + (np.floor((box.low - reach - model.origin) / step) - 0.5) * step
    high = model.origin + (np.ceil((box.high + reach - model.origin) / step) + 0.5) * step
    sites = model.sites(model.indices_within(low, high))
    sites = sites[((sites > low) & (sites <= high)).all(axis=1)]
    chances = model.occupancy * model.landing(sites, box.low, box.high)
    pooled = chances[chances < _FAINT].sum()
    if model.scale > 0:
        sides = box.high - box.low
        lost = [
            arrivals(model, below, side) + arrivals(model, above, side)
            for below, above, side in zip(box.low - low, high - box.high, sides, strict=True)
        ]
        pooled -= model.density * box.volume * np.expm1(np.log1p(-np.minimum(lost / sides, 1 - 1e-16)).sum())
    pmf = np.convolve(_poisson_binomial(np.sort(chances[chances >= _FAINT])), poisson_pmf(pooled))
    return pmf[: np.flatnonzero(pmf > _TRIMMED)[-1] + 1]


def _reach(model: Model, box: Box, budget: int) -> float:
    """How far from the box sites are taken one by one."""
    sides = box.high - box.low
    most = max(budget * model.cell_volume, 16 * box.volume)
    reach = model.spacing
    while model.scale > 0 and np.prod(sides + 3 * reach) < most:
        half = np.asarray(sides.max() / 2 / model.scale)
        if model.law.mass(reach / model.scale + half, half) < _FAINT:
            break
        reach *= 1.5
    return reach


def arrivals(model: Model, distance: float, length: float) -> float:
    """The integral, over sites farther than `distance` on one side, of the chance to land in an interval."""
    start, stop = distance / model.scale, (distance + length) / model.scale
    # The logarithm spreads the nodes over a tail that may be thin or very long.
    nodes = integrate.fixed_quad(
        lambda u: model.law.cdf(-np.exp(u)) * np.exp(u), np.log(start), np.log(stop), n=48
    )
    return model.scale * float(nodes[0])


@jit
def _poisson_binomial(chances: Array) -> Array:
    pmf = np.zeros(len(chances) + 2)
    pmf[0] = 1.0
    first = last = 0
    for p in chances:
        last += 1
        for count in range(last, first, -1):
            pmf[count] = pmf[count] * (1 - p) + pmf[count - 1] * p
        pmf[first] *= 1 - p
        if pmf[last] < _TRIMMED:
            pmf[last] = 0.0
            last -= 1
        if pmf[first] < _TRIMMED:
            pmf[first] = 0.0
            first += 1
    return pmf[: last + 1]
