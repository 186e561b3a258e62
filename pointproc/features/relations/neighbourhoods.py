"""Each point's neighbours, and how crowded it is."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pointproc._support.numbers import TINY
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.relations.attributes import Variables, normal_scores
from pointproc.features.relations.event_times import EventTimes
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.features.typical import Typical
from pointproc.windows.disc import radius_holding


class Neighbourhood(NamedTuple):
    """One way for points to be near: the `weights` of each point's nearest others, and that in `words`."""

    weights: Array
    words: str
    mutual: bool


@dataclass(frozen=True)
class Neighbours(State):
    """Neighbourhoods, all drawn from each point's few nearest others, which keeps the cost linear."""

    search: NeighbourSearch = field(default_factory=lambda: NeighbourSearch(count=12))

    def rows(self, pattern: SortedPattern) -> Array:
        """Shape (points, neighbours). One that a small pattern lacks has the weight 0, and any row."""
        return np.minimum(self.search.of(pattern).rows, max(len(pattern) - 1, 0))

    def within(self, pattern: SortedPattern, holding: float, typical: Typical) -> Neighbourhood:
        """A distance that holds so many points on average."""
        near = self.search.of(pattern).distances < radius_holding(holding, pattern.window.dim)
        return Neighbourhood(near * 1.0, f"typically within {typical.radii([holding])[0]}", mutual=True)

    def nearest(self, pattern: SortedPattern, count: int) -> Neighbourhood:
        distances = self.search.of(pattern).distances
        near = np.isfinite(distances) & (np.arange(distances.shape[1]) < count)
        words = "as its nearest neighbour" if count == 1 else f"among its {count} nearest neighbours"
        return Neighbourhood(near * 1.0, words, mutual=False)

    def towards(self, pattern: SortedPattern, count: int) -> list[Neighbourhood]:
        """The nearest, each weighted by the cosine of its direction with an axis."""
        found = self.search.of(pattern)
        lags = found.points[self.rows(pattern)[:, :count]] - found.points[:, None]
        cosines = np.zeros((lags.shape[2], *found.distances.shape))
        cosines[..., :count] = np.moveaxis(lags, 2, 0) / np.maximum(found.distances[:, :count], TINY)
        return [
            Neighbourhood(weights, f"and further along axis {axis}", mutual=False)
            for axis, weights in enumerate(cosines, 1)
        ]

    def sums(self, pattern: SortedPattern, neighbourhood: Neighbourhood, values: Array) -> Array:
        """For each point, the weighted sum of its neighbours' values."""
        if self not in pattern.found:
            rows = self.rows(pattern)
            starts = np.arange(len(rows) + 1) * rows.shape[1]
            shape = (len(rows), len(rows))
            pattern.found[self] = sparse.csr_array((np.ones(rows.size), rows.ravel(), starts), shape)
        matrix = pattern.found[self]
        matrix.data = neighbourhood.weights.ravel()
        return matrix @ values

    def distances(self, pattern: SortedPattern, ranks: tuple[int, ...]) -> Variables:
        """How far off the neighbours of those ranks are."""
        distances = self.search.of(pattern).distances
        scores = [normal_scores(distances[:, rank - 1]) for rank in ranks]
        return Variables(np.column_stack(scores), [f"a long way to neighbour {rank}" for rank in ranks])


def crowding(pattern: SortedPattern, neighbours: Neighbours, ranks: tuple[int, ...]) -> Variables:
    """On a line, the gaps before and after; elsewhere, the distances to neighbours."""
    if pattern.window.dim == 1:
        return EventTimes(pattern.points[:, 0]).gaps(ranks)
    return neighbours.distances(pattern, ranks)
