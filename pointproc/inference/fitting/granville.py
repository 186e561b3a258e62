"""Granville's estimators: the scale at which a statistic of the unit lattice equals the pattern's own.

Each statistic is scaled to rise from 0 at s = 0 to 1 for the Poisson process. All assume a square
lattice along the axes with no vacant site.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, interpolate, special, stats
from scipy.spatial import KDTree

from pointproc._support.errors import InputError
from pointproc.inference.fitting.boxes import box_within, tapered_density
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.gaps import gap_moment
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import Law
from pointproc.windows.base import mesh
from pointproc.windows.disc import ball_volume

_SCALES = np.geomspace(0.004, 60, 22)
_TORUS = {1: 2**17, 2: 2**8, 3: 40}  # sites along each axis


def _gaps_seen(pool: Pool) -> tuple[float, float]:
    if pool.dim != 1:
        raise InputError("the method gaps needs points on a line; elsewhere use neighbours")
    gaps = np.concatenate([np.diff(np.sort(points[:, 0])) for points in pool.arrays])
    # Short windows hold too few of the long gaps, which matters once there are many of them.
    rate = 1 / gaps.mean() if len(pool.windows) == 1 else _mean_rate(pool)
    return rate, gaps.var(ddof=1) / gaps.mean() ** 2


def _gaps_expected(law: Law, scale: float, dim: int) -> float:
    return gap_moment(LatticeModel(np.eye(dim), np.zeros(dim), scale, law), 2) - 1


def _mean_rate(pool: Pool) -> float:
    return float(tapered_density(pool) ** (1 / pool.dim))


def _closeness(distance: float, dim: int) -> float:
    """The mean distance to the nearest neighbour, in spacings, as a share of the way from 1 to Poisson's."""
    poisson = special.gamma(1 + 1 / dim) / ball_volume(dim) ** (1 / dim)
    return float((1 - distance) / (1 - poisson))


def _neighbours_seen(pool: Pool) -> tuple[float, float]:
    rate = _mean_rate(pool)
    distances = np.concatenate(
        [
            KDTree(points).query(points[window.edge_distance(points) > 1.5 / rate], [2])[0]
            for points, window in pool
            if len(points) > 1
        ]
    )
    if not len(distances):
        raise InputError("no point is far enough from the edge to know its neighbour; use the method auto")
    return rate, _closeness(rate * distances.mean(), pool.dim)


def _neighbours_expected(law: Law, scale: float, dim: int) -> float:
    """By simulation on a torus, with the same draws at every scale."""
    side = _TORUS[dim]
    sites = mesh([np.arange(side)] * dim)
    points = (sites + scale * law.draw(sites.shape, np.random.default_rng(0))) % side % side
    return _closeness(KDTree(points, boxsize=side).query(points, [2])[0].mean(), dim)


def _counts_seen(pool: Pool) -> tuple[float, float]:
    rate = _mean_rate(pool)
    half = 0.5 / rate
    boxes = {window: box_within(window) for window in set(pool.windows)}
    places = stats.qmc.Sobol(pool.dim, seed=0).random_base2(min(pool.size.bit_length() + 3, 18))
    counts = []
    for points, window in pool:
        box = boxes[window]
        room = box.high - box.low - 2 * half
        if room.min() > 0:
            centres = box.low + half + places[: round(len(places) * window.volume / pool.volume)] * room
            counts.append(KDTree(points).query_ball_point(centres, half, p=np.inf, return_length=True))
    if not counts:
        raise InputError("the window is narrower than a cell, so counts cannot be taken; use the method auto")
    return rate, np.concatenate(counts).var()


def _counts_expected(law: Law, scale: float, dim: int) -> float:
    """The variance of the count in a cell-sized cube placed at random."""
    edges = np.unique([0, *np.abs(0.5 + scale * np.array([-30, -5, -1, 0, 1, 5, 30, 1000]))])
    squared = integrate.quad(
        lambda t: float(law.mass(np.asarray(t / scale), 0.5 / scale)) ** 2,
        0,
        edges[-1],
        points=edges,
        limit=200,
    )
    return float(1 - (2 * squared[0]) ** dim)


class Matching(NamedTuple):
    """A pattern's rate and statistic; the statistic's expectation; and the highest that is resolved."""

    seen: Callable[[Pool], tuple[float, float]]
    expected: Callable[[Law, float, int], float]
    ceiling: float


MATCHINGS = {
    "gaps": Matching(_gaps_seen, _gaps_expected, 1),
    "neighbours": Matching(_neighbours_seen, _neighbours_expected, 0.98),
    "counts": Matching(_counts_seen, _counts_expected, 1),
}


def match(method: str, pool: Pool, law: Law) -> LatticeModel:
    """The square lattice, of unknown shift, whose statistic is the pattern's."""
    rate, value = MATCHINGS[method].seen(pool)
    curve = _inverse_curve(method, law, pool.dim)
    odds = special.logit(np.clip(value, 0, 1))
    first = curve.x[0]
    if odds > curve.x[-1]:
        scale = np.inf
    else:  # below the table the statistic is a power of the scale
        scale = np.exp(curve(max(odds, first)) + curve(first, 1) * min(odds - first, 0))
    return LatticeModel(np.eye(pool.dim) / rate, np.zeros(pool.dim), float(scale / rate), law, floating=True)


@functools.cache
def _inverse_curve(method: str, law: Law, dim: int) -> interpolate.PchipInterpolator:
    """log λs as a function of the statistic's log-odds."""
    matching = MATCHINGS[method]
    table = [(0.0, 0.0)]
    for scale in _SCALES:
        value = matching.expected(law, scale, dim)
        if table[-1][0] < value < 1:
            table.append((value, scale))
        if value > matching.ceiling:
            break
    values, scales = np.array(table[1:]).T
    return interpolate.PchipInterpolator(special.logit(values), np.log(scales))
