"""The distribution of the number of points in a box or a disc: Poisson-binomial, over all the sites."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._support.jit import jit
from pointproc._support.types import Array
from pointproc.lattices.discs import disc_landing, far_mean
from pointproc.lattices.geometry import LatticeModel
from pointproc.windows import Box, Disc

_FAINT = 1e-11  # sites less likely than this to land in the box are pooled
_SITES = 2**20
_SITES_PER_SHIFT = 2**13
_DISC_SITES = 2**16  # fewer, since each takes a quadrature
_DISC_SITES_PER_SHIFT = 2**10
_TRIMMED = 1e-40
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def count_pmf(model: LatticeModel, window: Box | Disc, shifts: int = 1021) -> Array:
    """``pmf[n] = P(N = n)``. A random shift is averaged over `shifts` positions, a prime number."""
    if model.is_poisson(window):
        return poisson_pmf(model.density * window.volume)
    if not model.floating:
        return _fixed_pmf(model, window, _SITES if isinstance(window, Box) else _DISC_SITES)
    budget = _SITES_PER_SHIFT if isinstance(window, Box) else _DISC_SITES_PER_SHIFT
    # A rank-1 lattice rule, which suits the periodic dependence on the shift.
    steps = [pow(round(0.3663 * shifts), axis, shifts) for axis in range(model.dim)]
    fractions = (np.outer(np.arange(shifts), steps) + 0.5) / shifts % 1
    parts = [_fixed_pmf(replace(model, origin=o), window, budget) for o in model.sites(fractions)]
    total = np.zeros(max(map(len, parts)))
    for part in parts:
        total[: len(part)] += part
    return total / shifts


def poisson_pmf(mean: float) -> Array:
    """The Poisson probabilities, out to where they are negligible."""
    counts = np.arange(int(mean + 12 * np.sqrt(mean)) + 25)
    return np.trim_zeros(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)), "b")


def _fixed_pmf(model: LatticeModel, window: Box | Disc, budget: int) -> Array:
    """The sites around the window one by one, and the rest as a Poisson count of the same mean."""
    around = surroundings(model, Box(window.low, window.high), budget)
    if isinstance(window, Box):
        chances = model.occupancy * model.landing(around.sites, window.low, window.high)
        from_afar = around.far_mean
    else:
        chances = model.occupancy * disc_landing(model, around.sites, window)
        from_afar = far_mean(model, window, around.low, around.high)
    pooled = poisson_pmf(from_afar + chances[chances < _FAINT].sum())
    pmf = np.convolve(_poisson_binomial(np.sort(chances[chances >= _FAINT])), pooled)
    return pmf[: np.flatnonzero(pmf > _TRIMMED)[-1] + 1]


class Surroundings(NamedTuple):
    """The sites between `low` and `high`, and how many points all others send to the box on average."""

    sites: Array
    low: Array
    high: Array
    far_mean: float


def surroundings(model: LatticeModel, box: Box, budget: int) -> Surroundings:
    """The sites that matter to a box, or the nearest `budget` or so of them."""
    reach = _reach(model, box, budget)
    # Borders halfway between rows of sites make the integral over the rest a midpoint rule.
    step = 2 * model.half_cell
    low = model.origin + (np.floor((box.low - reach - model.origin) / step) - 0.5) * step
    high = model.origin + (np.ceil((box.high + reach - model.origin) / step) + 0.5) * step
    sites = model.sites(model.indices_within(low, high))
    sites = sites[((sites > low) & (sites <= high)).all(axis=1)]
    if model.scale == 0:
        return Surroundings(sites, low, high, 0.0)
    sides = box.high - box.low
    far = (far_share(model, box.low - low, sides) + far_share(model, high - box.high, sides)).clip(max=1)
    return Surroundings(sites, low, high, model.density * box.volume * float(1 - np.prod(1 - far)))


def _reach(model: LatticeModel, box: Box, budget: int) -> float:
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


def far_share(model: LatticeModel, distance: Array, length: Array) -> Array:
    """The share of an interval's points that come from sites more than `distance` beyond one end."""
    # The logarithm spreads the nodes over a tail that may be thin or very long.
    start = np.log(distance / model.scale)
    span = np.log1p(length / distance)
    z = np.exp(start[..., None] + span[..., None] * (_NODES + 1) / 2)
    return (model.law.cdf(-z) * z) @ _WEIGHTS * span / 2 * model.scale / length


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
