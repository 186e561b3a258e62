"""A pattern's pairs by distance, direction and type, beside what uniform points in its window would give.

The edge correction divides by the set covariance averaged over directions (Ohser and Stoyan 1981).
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.features.statistics.pair_kernels import count_pairs, harmonics_of
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.summaries.pairs import SetCovariance
from pointproc.windows import Region, Sphere
from pointproc.windows.disc import radius_holding


class TypePairs(NamedTuple):
    """Ordered `pairs` of a mark's `levels`, shape (rings, levels, levels), and the levels' `counts`.

    `all_pairs` and `points` count those of any level or none.
    """

    levels: tuple[str, ...]
    counts: Array
    pairs: Array
    all_pairs: Array
    points: int


class PairsWithin(NamedTuple):
    """Ordered pairs within some distances, in each pattern.

    Attributes:
        seen, expected: Shape (patterns, distances, harmonics). The first harmonic is the number of pairs.
        counted: Whether pairs were counted at that distance. If not, those are of the nearest that was.
    """

    seen: Array
    expected: Array
    counted: Array


@dataclass(frozen=True)
class PairCounts:
    """One pattern's ordered pairs.

    Attributes:
        log_volumes: log₂ of the volume of a ball out to each bin's end, in the data's units.
        seen, expected: Those within each ball; shape (bins, harmonics).
        by_type: For each categorical mark.
    """

    log_volumes: Array
    seen: Array
    expected: Array
    by_type: Mapping[str, TypePairs]

    @property
    def nbytes(self) -> int:
        of_types = sum(found.pairs.nbytes for found in self.by_type.values())
        return self.seen.nbytes + self.expected.nbytes + of_types


def pairs_within(counts: Sequence[PairCounts], volumes: Array) -> PairsWithin:
    """Interpolate each pattern's pairs to balls of those volumes."""
    wanted = np.log2(volumes)
    seen = []
    expected = []
    counted = []
    for found in counts:
        bins = found.log_volumes
        place = np.interp(wanted, bins, np.arange(len(bins)))
        below = np.minimum(place.astype(int), len(bins) - 2)
        upper = (place - below)[:, None]
        seen.append((1 - upper) * found.seen[below] + upper * found.seen[below + 1])
        expected.append((1 - upper) * found.expected[below] + upper * found.expected[below + 1])
        counted.append((bins[0] <= wanted) & (wanted <= bins[-1]))
    return PairsWithin(np.array(seen), np.array(expected), np.array(counted))


@dataclass(frozen=True)
class PairCounter(PatternStatistic):
    """Counts pairs in bins of distance. A distance is given as the neighbours that a Poisson pattern of the
    same density would have within it.

    Attributes:
        nearest, furthest: The bins' ends.
        bins_per_doubling: Of the volume within a distance.
        budget: Pairs examined for each point. In a denser pattern only some points are looked from.
        least_budgeted: A smaller pattern has the budget of this many points, and so is counted in full.
        type_rings: The outer edges of the rings in which pairs of types are counted.
        most_types: How many of a pattern's commonest types those pairs are counted for.
        directions: Over how many the edge correction is averaged, in the plane and in space.
        covariance: A coarse raster serves, since the average smooths it.
    """

    nearest: float = 2**-8
    furthest: float = 32.0
    bins_per_doubling: int = 4
    budget: int = 400
    least_budgeted: int = 2000
    type_rings: tuple[float, ...] = (0.75, 5.0, 28.0)
    most_types: int = 40
    directions: tuple[int, int] = (24, 120)
    covariance: SetCovariance = field(default_factory=lambda: SetCovariance(nodes=2**14))

    def of(self, pattern: SortedPattern) -> PairCounts:
        window = pattern.window
        # Bin k is centred on a ball that has 2^(k / bins_per_doubling) of the window's volume.
        last = round(self.bins_per_doubling * np.log2(self.furthest / max(len(pattern), 1)))
        first = last - round(self.bins_per_doubling * np.log2(self.furthest / self.nearest))
        probabilities = _uniform_pairs(window, first, last, self)

        types = {name: pattern.marks.categories(name) for name in pattern.marks.categorical}
        types = {name: found.under(found.commonest(self.most_types)) for name, found in types.items()}
        codes = np.array([found.codes for found in types.values()], dtype=np.int32)
        codes = codes.reshape(len(types), len(pattern))
        levels = int(codes.max(initial=0)) + 1
        by_distance = np.zeros(probabilities.shape)
        by_type = np.zeros((len(types), len(self.type_rings), levels, levels))
        reach = radius_holding(2 ** (last / self.bins_per_doubling) * window.volume, window.dim)
        examined = self._count(pattern, reach, codes, by_distance, by_type) if len(pattern) > 1 else 0.0

        type_pairs = {}
        for (name, found), table in zip(types.items(), by_type, strict=True):
            known = table[:, : len(found.levels), : len(found.levels)].astype(np.float32)
            type_pairs[name] = TypePairs(
                found.levels, found.counts, known, table.sum(axis=(1, 2)), len(pattern)
            )
        log_volumes = np.log2(window.volume) + (np.arange(first, last + 1) + 0.5) / self.bins_per_doubling
        return PairCounts(log_volumes, by_distance.cumsum(axis=0), examined * probabilities, type_pairs)

    def _count(
        self, pattern: SortedPattern, reach: Array, codes: Array, by_distance: Array, by_type: Array
    ) -> float:
        """Fill the two tables. Returns how many ordered pairs, at any distance, they are drawn from."""
        window = pattern.window
        n = len(pattern)
        order, starts, stops = _nearby_rows(pattern.points / reach)
        stride = 1 + (stops - starts).sum() // (self.budget * max(n, self.least_budgeted))
        centres = np.arange(0, n, int(stride))
        in_space = np.zeros((n, 3))
        in_space[:, : pattern.points.shape[1]] = pattern.points[order] / reach
        radii = radius_holding(np.array(self.type_rings) * window.volume / n, window.dim) / reach
        count_pairs(
            in_space,
            1 if isinstance(window, Sphere) else window.dim,  # a sphere has no directions in common
            centres,
            starts[centres],
            stops[centres],
            self.bins_per_doubling * window.dim / (2 * np.log(2)),
            by_distance,
            np.ascontiguousarray(codes[:, order]),
            radii**2,
            by_type,
        )
        return len(centres) * (n - 1.0)


def _nearby_rows(points: Array) -> tuple[Array, Array, Array]:
    """An order of the points, and for each the ranges of rows that hold all others within distance 1."""
    cells = np.floor(points - points.min(axis=0)).astype(np.int64) + 1
    strides = np.append(np.cumprod(cells.max(axis=0)[:0:-1] + 2)[::-1], 1)
    keys = cells @ strides
    order = keys.argsort(kind="stable")
    keys = keys[order]
    beside = [np.dot(step, strides[:-1]) for step in itertools.product((-1, 0, 1), repeat=len(strides) - 1)]
    middles = keys[:, None] + np.array(beside, dtype=np.int64)
    return order, np.searchsorted(keys, middles - 1), np.searchsorted(keys, middles + 1, side="right")


@functools.cache
def _directions(dim: int, counts: tuple[int, int]) -> tuple[Array, Array]:
    """Unit vectors spread evenly over half of all directions, and their harmonics."""
    if dim == 1:
        along = np.array([[1.0, 0.0, 0.0]])
        return along[:, :1], np.eye(*harmonics_of(along, dim).shape)  # on a line only the count is of use
    turns = np.arange(counts[dim - 2]) + 0.5
    if dim == 2:
        height = np.zeros(len(turns))
        angle = np.pi * turns * (1 / len(turns))
    else:  # a Fibonacci lattice
        height = turns / len(turns)
        angle = np.pi * turns * (1 + np.sqrt(5))
    across = np.column_stack([np.cos(angle), np.sin(angle)]) * np.sqrt(1 - height**2)[:, None]
    vectors = np.column_stack([across, height])
    return vectors[:, :dim], harmonics_of(vectors, dim)


@functools.lru_cache(maxsize=64)
def _uniform_pairs(window: Region | Sphere, first: int, last: int, counter: PairCounter) -> Array:
    """For two uniform points, the expected harmonics of their pair up to each bin's end."""
    steps = counter.bins_per_doubling
    shares = 2.0 ** (np.arange(first, last + 1) / steps)  # of the window's volume
    masses = shares * np.log(2) / steps
    masses[0] = shares[0] * 2 ** (0.5 / steps)  # the first bin takes all that is below it
    masses[-1] /= 2
    if isinstance(window, Sphere):
        return np.minimum(masses.cumsum(), 1)[:, None] * _directions(1, counter.directions)[1]
    vectors, harmonics = _directions(window.dim, counter.directions)
    lags = radius_holding(shares * window.volume, window.dim)[:, None, None] * vectors
    covered = counter.covariance.at(window, lags.reshape(-1, window.dim)).reshape(len(shares), -1)
    return (masses[:, None] * (covered @ harmonics) / len(vectors)).cumsum(axis=0)
