"""The shape of each point's neighbourhood: the angles between its neighbours, and their elongation."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern

_NAMES = (
    "the mean cos θ between",
    "the mean cos 2θ between",
    "the mean cos 4θ between",
    "the mean cos 6θ between",
    "the elongation of",
    "the log roundness of",
)


@jit_finite
def _add_shapes(
    lags: Array, distances: Array, ceiling: float, sums: Array, products: Array, found: Array
) -> None:
    """From `lags` (centres, neighbours, axes), add to a row for each of `_NAMES`, for 2, 3, … neighbours.

    With S the scatter matrix of a centre and those neighbours, their elongation is tr(S²) / tr(S)².
    `sums` (axes) and `products` (axes, axes) are room to work in.
    """
    centres, most, dim = lags.shape
    for i in range(centres):
        cos_sum = cos2_sum = cos4_sum = cos6_sum = 0.0
        for k in range(most):
            for earlier in range(k):
                cos = 0.0
                for a in range(dim):
                    cos += lags[i, k, a] * lags[i, earlier, a]
                cos /= max(distances[i, k] * distances[i, earlier], 1e-300)
                cos2 = 2 * cos * cos - 1
                cos4 = 2 * cos2 * cos2 - 1
                cos_sum += cos
                cos2_sum += cos2
                cos4_sum += cos4
                cos6_sum += cos2 * (2 * cos4 - 1)
            trace = 0.0
            squares = 0.0
            for a in range(dim):
                sums[a] = (sums[a] if k else 0.0) + lags[i, k, a]
                for b in range(a + 1):
                    products[a, b] = (products[a, b] if k else 0.0) + lags[i, k, a] * lags[i, k, b]
                    scatter = products[a, b] - sums[a] * sums[b] / (k + 2)  # the centre is one of the points
                    trace += scatter if a == b else 0.0
                    squares += scatter * scatter * (1 if a == b else 2)
            if k:
                pairs = k * (k + 1) / 2
                trace = max(trace, 1e-100)
                elongation = squares / (trace * trace)
                found[0, k - 1] += cos_sum / pairs
                found[1, k - 1] += cos2_sum / pairs
                found[2, k - 1] += cos4_sum / pairs
                found[3, k - 1] += cos6_sum / pairs
                found[4, k - 1] += elongation
                found[5, k - 1] += np.log(ceiling - elongation)


def _mean_shapes(lags: Array, distances: Array, ceiling: float) -> Array:
    centres, most, dim = lags.shape
    found = np.zeros((len(_NAMES), most - 1))
    _add_shapes(lags, np.ascontiguousarray(distances), ceiling, np.empty(dim), np.empty((dim, dim)), found)
    return found / centres


@dataclass(frozen=True)
class NeighbourhoodShape(Measure, PatternStatistic):
    """Means over the points. Log roundness is log(`ceiling` − elongation), which is finite on a line too."""

    aspect = Aspect.SHAPE

    search: NeighbourSearch
    ceiling: float = 1.02

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.neighbours) if reference.has_geometry and not reference.on_line else None

    def of(self, pattern: SortedPattern) -> Array:
        near = self.search.of(pattern)
        if len(pattern) <= self.search.count or not len(near.centres):
            return np.full(len(_NAMES) * (self.search.count - 1), np.nan)
        lags = near.points[near.rows] - near.points[near.centres, None]
        return _mean_shapes(lags, near.distances, self.ceiling).ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        names = itertools.product(_NAMES, range(2, self.search.count + 1))
        for (name, size), values in zip(names, np.transpose(batch.results), strict=True):
            yield Feature(
                f"{name} the nearest {size} neighbours", values, words="the shape of neighbourhoods"
            )
