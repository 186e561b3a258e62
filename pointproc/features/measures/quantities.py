"""Numeric marks: their distribution, their trend, and how they go with a point's neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.neighbours import NearestNeighbours, NeighbourSearch
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.statistics.summaries import QUANTILES, correlation, quantiles_of


@dataclass(frozen=True)
class NumericMarks(Measure, PatternStatistic):
    """For each of the `marks`, over the points that have it. A trend is a correlation with a coordinate."""

    aspect = Aspect.NUMERIC_MARKS
    quick = True

    marks: tuple[str, ...]
    axes: int
    search: NeighbourSearch
    quantiles: tuple[float, ...] = QUANTILES

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        marks = tuple(reference.patterns.named_marks.numeric)
        return cls(marks, reference.axes, reference.neighbours) if marks and reference.has_geometry else None

    def _names(self, mark: str) -> list[tuple[str, str]]:
        """Each feature's name, and its words if they are others."""
        alike = f"correlation of {mark} between neighbours"
        apart = f"{mark} against distance to neighbours"
        return [
            (f"the mean of {mark}", ""),
            (f"the spread of {mark}", ""),
            *((f"the {share:.0%} quantile of {mark}", "") for share in self.quantiles),
            (f"correlation of {mark} with that of the nearest neighbour", alike),
            (f"correlation of {mark} with its mean over {self.search.count} neighbours", alike),
            (f"correlation of {mark} with the distance to neighbour 1", apart),
            (f"correlation of {mark} with the distance to neighbour {self.search.count}", apart),
            *((f"trend of {mark} along axis {axis + 1}", "") for axis in range(self.axes)),
        ]

    def _values(self, values: Array, near: NearestNeighbours) -> list[float]:
        known = values[np.isfinite(values)]
        if not len(known):
            return [np.nan] * len(self._names(""))
        own = values[near.centres]
        others = np.append(values, np.nan)[near.rows]
        mean_of_others = divided(np.nansum(others, axis=1), np.isfinite(others).sum(axis=1))
        bias = 1 / max(len(values) - 1, 1)  # the others' marks are drawn without replacement
        return [
            known.mean(),
            known.std(ddof=1) if len(known) > 1 else np.nan,
            *quantiles_of(known, self.quantiles),
            correlation(own, others[:, 0]) + bias,
            correlation(own, mean_of_others) + bias * np.sqrt(self.search.count),
            correlation(own, near.distances[:, 0]),
            correlation(own, near.distances[:, -1]),
            *(correlation(values, axis) for axis in near.points.T),
        ]

    def of(self, pattern: SortedPattern) -> Array:
        near = self.search.of(pattern)
        return np.concatenate([self._values(pattern.marks.quantities(mark), near) for mark in self.marks])

    def features(self, batch: Batch) -> Iterator[Feature]:
        names = [pair for mark in self.marks for pair in self._names(mark)]
        for (name, words), values in zip(names, np.transpose(batch.results), strict=True):
            yield Feature(
                name, values, words=words, leading=name.startswith(("the mean of", "the spread of"))
            )
