"""Each numeric mark's total, and its least and greatest values."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern


@dataclass(frozen=True)
class Extremes(Measure, PatternStatistic):
    """Of each of the `marks`."""

    aspect = Aspect.NUMERIC_MARKS

    marks: tuple[str, ...]

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        marks = tuple(reference.patterns.named_marks.numeric)
        return cls(marks) if reference.has_geometry and marks else None

    def of(self, pattern: SortedPattern) -> Array:
        values = np.column_stack([pattern.marks.quantities(mark) for mark in self.marks])
        is_unknown = np.isnan(values).all(axis=0) & (len(values) > 0)
        totals = np.where(is_unknown, np.nan, np.nansum(values, axis=0) / pattern.window.volume)
        ends = (reduce(values, initial=np.nan) for reduce in (np.fmin.reduce, np.fmax.reduce))
        return np.column_stack([totals, *ends]).ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        kinds = ("the total of {} for each unit of the window", "the least {}", "the greatest {}")
        names = [kind.format(mark) for mark in self.marks for kind in kinds]
        yield from map(Feature, names, np.transpose(batch.results))
