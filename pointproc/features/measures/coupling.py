"""Any two of a point's type, numeric marks, place and crowding, at that one point."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes, Variables
from pointproc.features.relations.base import Block, RelationMeasure, upper_triangle
from pointproc.features.relations.scores import correlation_scores, standardised
from pointproc.features.relations.surroundings import Neighbours, crowding, spots, trends
from pointproc.features.statistics.pattern import SortedPattern

_MOST_TYPES = 64
_PAIR = "{0} goes with {1}"


@dataclass(frozen=True)
class Coupling(RelationMeasure):
    """Correlations over the points. A mark is *extreme* if it is far from its median either way.

    Attributes:
        ranks: Of the neighbours that show crowding.
        spots: How many there are along a side, with one, two and three axes.
    """

    aspect = Aspect.COUPLING

    neighbours: Neighbours = field(default_factory=Neighbours)
    ranks: tuple[int, ...] = (1, 3, 10)
    spots: tuple[int, ...] = (8, 3, 2)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, _MOST_TYPES)
        return cls(attributes, reference.typical) if reference.has_geometry and attributes else None

    def _block(self, first: Variables, second: Variables) -> Block:
        scores = correlation_scores(first.values, second.values, self.floor)
        return Block(scores, first.names, second.names, _PAIR)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types = self.attributes.types(pattern)
        heights = self.attributes.heights(pattern)
        extremes = Variables(
            standardised(heights.values**2), [f"extreme {mark}" for mark in self.attributes.marks]
        )
        around = Variables.joined(
            trends(pattern),
            spots(pattern, self.spots[pattern.points.shape[1] - 1]),
            crowding(pattern, self.neighbours, self.ranks),
        )
        marks = Variables.joined(heights, extremes)
        yield self._block(Variables.joined(types, marks), around._replace(values=standardised(around.values)))
        yield self._block(types, marks)
        count = len(heights.names)
        yield self._block(heights, heights)._replace(kept=upper_triangle(count, diagonal=False))
        yield self._block(heights, extremes)._replace(kept=np.flatnonzero(1 - np.eye(count)))
