"""The types and numeric marks of two events on a line, by signed lag: which follows which, and how soon."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes
from pointproc.features.relations.base import Block, RelationMeasure, upper_triangle
from pointproc.features.relations.event_times import EventTimes
from pointproc.features.relations.scores import RandomLabelling
from pointproc.features.statistics.pattern import SortedPattern

MOST_TYPES = 48
_MOST_OVERLAPPED = 24  # attributes: with more, the bands do not overlap, which halves the columns
# The lags run between these multiples of the spacing of all events, or of one type's if that reaches further.
_OF_ALL = (1 / 8, 16)
_OF_ONE_TYPE = (1 / 256, 4)
_MOST_OF_A_RECORD = 0.5
_FOLLOWS = "{1} follows {0}"


@dataclass(frozen=True)
class Lags(RelationMeasure):
    """Cross-correlograms in bands an octave wide, and coincidences at any lag up to each edge.

    Attributes:
        edges: Of the bands, in the data's units.
        steps: How many edges there are to an octave.
        later: How many events on, for the pairs that are taken by order alone.
    """

    aspect = Aspect.TIMING

    edges: tuple[float, ...] = ()
    steps: int = 1
    later: tuple[int, ...] = (1, 2)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, MOST_TYPES)
        if not reference.on_line or not attributes:
            return None
        typical = reference.typical
        types = max(len(attributes.type_names), 1)
        shortest = np.floor(np.log2(min(_OF_ALL[0], types * _OF_ONE_TYPE[0])))
        longest = min(max(_OF_ALL[1], types * _OF_ONE_TYPE[1]), _MOST_OF_A_RECORD * typical.round_count)
        steps = 2 if len(attributes) <= _MOST_OVERLAPPED else 1
        powers = np.arange(steps * shortest, steps * np.floor(np.log2(longest)) + 1) / steps
        edges = 2**powers * typical.volume / typical.round_count
        return cls(attributes, typical, edges=tuple(edges.tolist()), steps=steps)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        values, names = self.attributes.all(pattern)
        chance = RandomLabelling(values, self.floor)
        record = EventTimes(pattern.points[:, 0])
        totals = record.totals(np.column_stack([values, np.ones(len(values))]))
        sums = np.empty((len(self.edges), len(names), len(names)))
        pairs = np.empty(len(self.edges))
        for k, edge in enumerate(self.edges):
            following = record.sums_up_to(edge, totals)
            sums[k] = values.T @ following[:, :-1]
            pairs[k] = following[:, -1].sum()

        lags = distinct_texts(self.edges, 2)
        for near in range(len(lags) - self.steps):
            far = near + self.steps
            scores = chance.scores(sums[far] - sums[near], pairs[far] - pairs[near])
            yield Block(scores, names, names, _FOLLOWS, f" by {lags[near]} to {lags[far]}")
        for k in range(0, len(lags), self.steps):
            scores = chance.scores(sums[k] + sums[k].T, 2 * pairs[k])
            once = upper_triangle(len(names))
            yield Block(scores, names, names, "{0} coincides with {1}", f" to within {lags[k]}", once)
        ordered = values[record.order]
        for later in self.later:
            earlier = ordered[: max(len(ordered) - later, 0)]
            scores = chance.scores(earlier.T @ ordered[later:], len(earlier))
            words = " as the next event" if later == 1 else f" {later} events later"
            yield Block(scores, names, names, _FOLLOWS, words)
