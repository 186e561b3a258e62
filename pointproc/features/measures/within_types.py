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
from pointproc.features.relations.event_times import EventTimes
from pointproc.features.relations.nearby_types import NearbyTypes
from pointproc.features.relations.neighbourhoods import crowding
from pointproc.features.relations.places import trends
from pointproc.features.relations.scores import correlation_scores, standardised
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
        scales: Those at which the types around are taken, which keeps the columns few.
    """

    aspect = Aspect.COUPLING

    nearby: NearbyTypes
    ranks: tuple[int, ...] = (1, 4)
    scales: tuple[int, ...] = (1, 3)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, _MOST_TYPES)
        if not (reference.has_geometry and attributes.levels and attributes.marks):
            return None
        return cls(attributes, reference.typical, nearby=NearbyTypes.of(reference.typical))

    def _types_around(self, pattern: SortedPattern, types: Variables) -> Variables:
        if self.nearby.lags:
            sides = {
                words: self.nearby.on_line(pattern, types.values, sign)
                for words, sign in (("before it", -1), ("after it", 1))
            }
        else:
            sides = {"near it": self.nearby.in_space(pattern, types.values, self.typical)}
        parts = [
            Variables(np.sqrt(counts), [f"{name} {side}, {words}" for name in types.names])
            for side, around in sides.items()
            for counts, words in ((around.counts[k], around.words[k]) for k in self.scales)
        ]
        return Variables.joined(*parts)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types = self.attributes.types(pattern)
        mark_scores, marks = self.attributes.mark_scores(pattern)
        place = Variables.joined(trends(pattern), crowding(pattern, self.nearby.neighbours, self.ranks))
        around = Variables.joined(
            place._replace(values=standardised(place.values)), self._types_around(pattern, types)
        )
        for name, rows in zip(types.names, types.values.T > 0, strict=True):
            pair = f"in {literal(name)}, {{0}} goes with {{1}}"
            own = mark_scores[rows]
            others = Variables(around.values[rows], around.names)
            if self.nearby.lags:
                others = Variables.joined(others, _own_gaps(pattern.points[rows, 0]))
            yield Block(
                correlation_scores(own, others.values, self.floor), marks, others.names, pair, within=name
            )
            once = upper_triangle(len(marks), diagonal=False)
            yield Block(correlation_scores(own, own, self.floor), marks, marks, pair, kept=once, within=name)


def _own_gaps(times: Array) -> Variables:
    """Those between one type's events."""
    values, names = EventTimes(times).gaps((1,))
    return Variables(values, [f"{name} in its own type" for name in names])
