"""What can be said of each point from where it lies: its place, its crowding, and its neighbours."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.relations.attributes import Variables, normal_scores
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.features.typical import Typical
from pointproc.windows.base import mesh
from pointproc.windows.disc import radius_holding


def trends(pattern: SortedPattern) -> Variables:
    """Low polynomials of the place, and the distance from the points' own centre."""
    places = pattern.shares - 0.5
    axes = range(places.shape[1])
    columns = {f"a place far along axis {axis + 1}": places[:, axis] for axis in axes}
    columns |= {f"a place near either end of axis {axis + 1}": places[:, axis] ** 2 for axis in axes}
    for first, second in itertools.combinations(axes, 2):
        name = f"a place on the diagonal of axes {first + 1} and {second + 1}"
        columns[name] = places[:, first] * places[:, second]
    if len(axes) > 1:
        columns["a place far from the window's middle"] = np.linalg.norm(places, axis=1)
        centre = pattern.points.sum(axis=0) / max(len(pattern), 1)
        columns["a place far from the points' centre"] = np.linalg.norm(pattern.points - centre, axis=1)
    return Variables(np.column_stack(list(columns.values())), list(columns))


def spots(pattern: SortedPattern, along: int) -> Variables:
    """Nearness to each node of a grid with so many `along` a side."""
    nodes = mesh([(np.arange(along) + 0.5) / along] * pattern.points.shape[1])
    squares = cdist(pattern.shares, nodes, "sqeuclidean")
    names = [", ".join(f"{share:.0%}" for share in node) for node in nodes]
    return Variables(
        np.exp(-2 * along**2 * squares), [f"a place near ({name}) of the window" for name in names]
    )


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
        cosines[..., :count] = np.moveaxis(lags, 2, 0) / np.maximum(found.distances[:, :count], 1e-12)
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

    def room(self, pattern: SortedPattern, ranks: tuple[int, ...]) -> Variables:
        """How far off the neighbours of those ranks are."""
        distances = self.search.of(pattern).distances
        scores = [normal_scores(distances[:, rank - 1]) for rank in ranks]
        return Variables(np.column_stack(scores), [f"a long way to neighbour {rank}" for rank in ranks])


class Record:
    """Events on a line. They may be given in any order; `order` puts them in that of their `times`."""

    def __init__(self, times: Array) -> None:
        self.order = times.argsort()
        self.times = times[self.order]
        self._ranks = self.order.argsort()

    def sums_up_to(self, lag: float, totals: Array) -> Array:
        """For each point, the sum over the others up to that lag later; or earlier, if it is negative."""
        ends = self.times.searchsorted(self.times[self._ranks] + lag)
        if lag > 0:
            return totals[ends] - totals[self._ranks + 1]
        return totals[self._ranks] - totals[ends]

    def totals(self, values: Array) -> Array:
        """The running sums that `sums_up_to` takes."""
        totals = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values[self.order], axis=0, out=totals[1:])
        return totals

    def gaps(self, ranks: tuple[int, ...]) -> Variables:
        """How long it is back to the events of those ranks before each, and on to those after it."""
        columns = {}
        for rank in ranks:
            spans = self.times[rank:] - self.times[: max(len(self.times) - rank, 0)]
            scores = normal_scores(spans)
            middling = np.zeros(len(self.times) - len(spans))
            gap = "a long gap" if rank == 1 else f"{rank} long gaps"
            columns[f"{gap} before it"] = np.append(middling, scores)[self._ranks]
            columns[f"{gap} after it"] = np.append(scores, middling)[self._ranks]
        return Variables(np.column_stack(list(columns.values())), list(columns))


def crowding(pattern: SortedPattern, neighbours: Neighbours, ranks: tuple[int, ...]) -> Variables:
    """On a line, the gaps before and after; elsewhere, the distances to neighbours."""
    if pattern.window.dim == 1:
        return Record(pattern.points[:, 0]).gaps(ranks)
    return neighbours.room(pattern, ranks)
