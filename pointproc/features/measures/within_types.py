"""Numeric marks within each type: their level, and what they go with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.relations.attributes import Attributes, Variables
from pointproc.features.relations.base import Block, RelationMeasure, literal, upper_triangle
from pointproc.features.relations.company import Company
from pointproc.features.relations.scores import correlation_scores, standardised
from pointproc.features.relations.surroundings import Record, crowding, trends
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern

_MOST_TYPES_FOR_MEANS = 64
_MOST_TYPES = 12


@dataclass(frozen=True)
class TypedMeans(Measure, PatternStatistic):
    """The mean of each mark in each type, in its own units."""

    aspect = Aspect.NUMERIC_MARKS

    attributes: Attributes

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, _MOST_TYPES_FOR_MEANS)
        return cls(attributes) if reference.has_geometry and attributes.levels and attributes.marks else None

    def of(self, pattern: SortedPattern) -> Array:
        types = self.attributes.types(pattern).values
        marks = np.column_stack([pattern.marks.quantities(mark) for mark in self.attributes.marks])
        return divided(types.T @ np.nan_to_num(marks), types.T @ np.isfinite(marks)).ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        marks = self.attributes.marks
        names = [f"the mean of {mark} in {name}" for name in self.attributes.type_names for mark in marks]
        yield from map(Feature, names, np.transpose(batch.results))


@dataclass(frozen=True, kw_only=True)
class WithinTypes(RelationMeasure):
    """Over the points of one type: each mark's correlation with the others, the place, and the types around.

    Attributes:
        ranks: Of the neighbours that show crowding.
    """

    aspect = Aspect.COUPLING

    company: Company
    ranks: tuple[int, ...] = (1, 4)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, _MOST_TYPES)
        if not (reference.has_geometry and attributes.levels and attributes.marks):
            return None
        return cls(attributes, reference.typical, company=Company.of(reference.typical))

    def _company(self, pattern: SortedPattern, types: Variables) -> Variables:
        """At every other scale, which keeps the columns few."""
        if self.company.lags:
            sides = {
                words: self.company.on_line(pattern, types.values, sign)
                for words, sign in (("before it", -1), ("after it", 1))
            }
        else:
            sides = {"near it": self.company.in_space(pattern, types.values, self.typical)}
        parts = [
            Variables(counts, [f"{name} {side}, {words}" for name in types.names])
            for side, around in sides.items()
            for counts, words in zip(around.counts[1::2], around.words[1::2], strict=True)
        ]
        return Variables.joined(*parts)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types = self.attributes.types(pattern)
        heights, marks = self.attributes.heights(pattern)
        place = Variables.joined(trends(pattern), crowding(pattern, self.company.neighbours, self.ranks))
        around = Variables.joined(
            place._replace(values=standardised(place.values)), self._company(pattern, types)
        )
        for name, rows in zip(map(literal, types.names), types.values.T > 0, strict=True):
            pair = f"in {name}, {{0}} goes with {{1}}"
            own = heights[rows]
            others = Variables(around.values[rows], around.names)
            if self.company.lags:
                others = Variables.joined(others, _own_gaps(pattern.points[rows, 0]))
            yield Block(correlation_scores(own, others.values, self.floor), marks, others.names, pair)
            once = upper_triangle(len(marks), diagonal=False)
            yield Block(correlation_scores(own, own, self.floor), marks, marks, pair, kept=once)


def _own_gaps(times: Array) -> Variables:
    """Those between one type's events."""
    values, names = Record(times).gaps((1,))
    return Variables(values, [f"{name} in its own type" for name in names])
