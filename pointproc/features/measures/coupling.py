"""Any two of a point's type, numeric marks, place and crowding, at that one point."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes, Variables
from pointproc.features.relations.base import Block, RelationMeasure, upper_triangle
from pointproc.features.relations.neighbourhoods import Neighbours, crowding
from pointproc.features.relations.places import spots, trends
from pointproc.features.relations.scores import correlation_scores, standardised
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

    def _extremes(self, pattern: SortedPattern, scores: Array) -> Variables:
        """Their squares. A missing mark is middling in this too."""
        marks = self.attributes.marks
        known = np.isfinite([pattern.marks.quantities(mark) for mark in marks]).reshape(scores.T.shape).T
        usual = (scores**2).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        return Variables(standardised(known * (scores**2 - usual)), [f"extreme {mark}" for mark in marks])

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types = self.attributes.types(pattern)
        mark_scores = self.attributes.mark_scores(pattern)
        extremes = self._extremes(pattern, mark_scores.values)
        around = Variables.joined(
            trends(pattern),
            spots(pattern, self.spots[pattern.points.shape[1] - 1]),
            crowding(pattern, self.neighbours, self.ranks),
        )
        marks = Variables.joined(mark_scores, extremes)
        yield self._block(Variables.joined(types, marks), around._replace(values=standardised(around.values)))
        yield self._block(types, marks)
        yield self._block(types, types)._replace(kept=np.flatnonzero(np.triu(~self.attributes.same_mark)))
        count = len(mark_scores.names)
        yield self._block(mark_scores, mark_scores)._replace(kept=upper_triangle(count, diagonal=False))
        yield self._block(mark_scores, extremes)._replace(kept=np.flatnonzero(1 - np.eye(count)))
