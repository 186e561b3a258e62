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
def _mean_shapes(lags: Array, distances: Array, ceiling: float) -> Array:
    """From `lags` (centres, neighbours, axes): a row for each of `_NAMES`, for 2, 3, … neighbours.

    With S the scatter matrix of a centre and those neighbours, their elongation is tr(S²) / tr(S)².
    """
    centres, most, dim = lags.shape
    found = np.zeros((6, most - 1))
    cosines = np.empty(4)
    sums = np.empty(dim)
    products = np.empty((dim, dim))
    for i in range(centres):
        cosines[:] = 0
        sums[:] = 0
        products[:] = 0
        for k in range(most):
            for earlier in range(k):
                cos = 0.0
                for a in range(dim):
                    cos += lags[i, k, a] * lags[i, earlier, a]
                cos /= max(distances[i, k] * distances[i, earlier], 1e-300)
                cos2 = 2 * cos * cos - 1
                cos4 = 2 * cos2 * cos2 - 1
                cos6 = cos2 * (2 * cos4 - 1)
                for order, term in enumerate((cos, cos2, cos4, cos6)):
                    cosines[order] += term
            trace = 0.0
            squares = 0.0
            for a in range(dim):
                sums[a] += lags[i, k, a]
                for b in range(a + 1):
                    products[a, b] += lags[i, k, a] * lags[i, k, b]
                    scatter = products[a, b] - sums[a] * sums[b] / (k + 2)  # the centre is one of the points
                    trace += scatter if a == b else 0.0
                    squares += scatter**2 if a == b else 2 * scatter**2
            if k:
                for order in range(4):
                    found[order, k - 1] += cosines[order] / (k * (k + 1) / 2)
                elongation = squares / max(trace, 1e-100) ** 2
                found[4, k - 1] += elongation
                found[5, k - 1] += np.log(ceiling - elongation)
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
