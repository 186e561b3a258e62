"""A pattern's pairs by distance, direction and type, beside what uniform points in its window would give.

The edge correction divides by the set covariance averaged over directions (Ohser and Stoyan 1981).
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.summaries.gauge import Gauge
from pointproc.summaries.pairs import overlap
from pointproc.summaries.ring_kernels import HARMONICS, count_pairs, harmonics_of
from pointproc.windows import Region, Sphere
from pointproc.windows.disc import ball_volume


@dataclass(frozen=True)
class Rings:
    """Ordered pairs within each of a ladder of distances.

    Attributes:
        log_volumes: log₂ of the volume within each distance, in the data's units.
        seen, expected: Shape (distances, harmonics). The first harmonic is the number of pairs.
    """

    log_volumes: Array
    seen: Array
    expected: Array

    def within(self, log_volumes: Array) -> tuple[Array, Array]:
        """`seen` and `expected` at other distances; beyond the ladder's ends, those at the ends."""
        place = np.interp(log_volumes, self.log_volumes, np.arange(len(self.log_volumes)))
        below = np.minimum(place.astype(int), len(self.log_volumes) - 2)
        upper = (place - below)[:, None]
        seen, expected = ((1 - upper) * t[below] + upper * t[below + 1] for t in (self.seen, self.expected))
        return seen, expected


def radius_holding(volume: Array | float, dim: int) -> Array:
    """The radius of a ball of that volume. On a sphere it is a chord."""
    return (np.asarray(volume) / ball_volume(dim)) ** (1 / dim)


@functools.cache
def _directions(dim: int) -> tuple[Array, Array]:
    """Unit vectors spread evenly over half of all directions, and their harmonics."""
    turns = np.arange(24 if dim == 2 else 120) + 0.5
    height = turns / len(turns) if dim == 3 else 0 * turns
    angle = np.pi * turns * (1 + np.sqrt(5) if dim == 3 else 1 / len(turns))
    vectors = np.column_stack([np.cos(angle), np.sin(angle)]) * np.sqrt(1 - height**2)[:, None]
    vectors = np.column_stack([vectors, height]) if dim > 1 else np.eye(3)[:1]
    return vectors[:, :dim], harmonics_of(vectors, dim) if dim > 1 else np.eye(HARMONICS)[:1]


@functools.lru_cache(maxsize=64)
def _chance_within(window: Region | Sphere, lowest: int, highest: int, rungs: int) -> Array:
    """For two uniform points, the expected harmonics of their pair up to each rung."""
    shares = 2.0 ** (np.arange(lowest, highest + 1) / rungs)  # of the window's volume
    masses = shares * np.log(2) / rungs
    masses[0] = shares[0] * 2 ** (0.5 / rungs)  # the lowest rung takes all that is below it
    masses[-1] /= 2
    if isinstance(window, Sphere):
        return np.minimum(masses.cumsum(), 1)[:, None] * np.eye(HARMONICS)[0]
    vectors, harmonics = _directions(window.dim)
    lags = radius_holding(shares * window.volume, window.dim)[:, None, None] * vectors
    covered = overlap(window, lags.reshape(-1, window.dim), nodes=2**14).reshape(len(shares), -1)
    return (masses[:, None] * (covered @ harmonics) / len(vectors)).cumsum(axis=0)


def _ranges(points: Array) -> tuple[Array, Array, Array]:
    """An order of the points, and for each the ranges of rows that hold all others within distance 1."""
    cells = np.floor(points - points.min(axis=0)).astype(np.int64) + 1
    strides = np.append(np.cumprod(cells.max(axis=0)[:0:-1] + 2)[::-1], 1)
    keys = cells @ strides
    order = keys.argsort(kind="stable")
    beside = [np.dot(step, strides[:-1]) for step in itertools.product((-1, 0, 1), repeat=len(strides) - 1)]
    keys = keys[order]
    middles = keys[:, None] + np.array(beside, dtype=np.int64)
    return order, np.searchsorted(keys, middles - 1), np.searchsorted(keys, middles + 1, side="right")


def count_rings(points: Array, types: Array, window: Region | Sphere, gauge: Gauge) -> tuple[Rings, Array]:
    """The rings of embedded points, and the pairs of their `types` (marks, points) in the mixing rings."""
    n, rungs = len(points), gauge.rungs
    highest = round(rungs * np.log2(gauge.furthest / max(n, 1)))
    lowest = highest - round(rungs * np.log2(gauge.furthest / gauge.nearest))
    seen = np.zeros((highest - lowest + 1, HARMONICS))
    levels = int(types.max(initial=0)) + 1
    mixing = np.zeros((len(types), len(gauge.mixing_rings), levels, levels))
    pairs = 0.0
    if n > 1:
        reach = radius_holding(2 ** (highest / rungs) * window.volume, window.dim)
        order, starts, stops = _ranges(points / reach)
        anchors = np.arange(0, n, int(1 + (stops - starts).sum() // (gauge.pair_budget * max(n, 2000))))
        padded = np.zeros((n, 3))
        padded[:, : points.shape[1]] = points[order] / reach
        squares = (radius_holding(np.array(gauge.mixing_rings) * window.volume / n, window.dim) / reach) ** 2
        slope = rungs * window.dim / (2 * np.log(2))
        directed = 1 if isinstance(window, Sphere) else window.dim
        ranges, ordered_types = (starts[anchors], stops[anchors]), np.ascontiguousarray(types[:, order])
        count_pairs(padded, directed, anchors, *ranges, slope, seen, ordered_types, squares, mixing)
        pairs = len(anchors) * (n - 1.0)
    log_volumes = np.log2(window.volume) + (np.arange(lowest, highest + 1) + 0.5) / rungs
    return Rings(
        log_volumes, seen.cumsum(axis=0), pairs * _chance_within(window, lowest, highest, rungs)
    ), mixing
