"""Closeness in place and in a numeric mark at once, as in Knox's (1964) test of space and time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes, finest_marks, mid_ranks
from pointproc.features.relations.base import Block, RelationMeasure, literal
from pointproc.features.relations.neighbourhoods import Neighbours
from pointproc.features.statistics.pattern import SortedPattern

_MOST_MARKS = 4


@dataclass(frozen=True)
class Closeness(RelationMeasure):
    """Pairs of neighbours whose marks are close in rank, against all pairs.

    Attributes:
        shares: Of the points, by which the two ranks may differ.
        holding, nearest: The distances by the points that they hold, and the numbers of nearest neighbours.
    """

    aspect = Aspect.NUMERIC_MARKS

    neighbours: Neighbours = field(default_factory=Neighbours)
    shares: tuple[float, ...] = (1 / 4, 1 / 12, 1 / 36, 1 / 108)
    holding: tuple[float, ...] = (1 / 4, 1.0, 4.0)
    nearest: tuple[int, ...] = (1, 4, 12)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        marks = finest_marks(reference.patterns, _MOST_MARKS)
        return cls(Attributes((), marks), reference.typical) if reference.has_geometry and marks else None

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        scales = [
            *(self.neighbours.within(pattern, holding, self.typical) for holding in self.holding),
            *(self.neighbours.nearest(pattern, count) for count in self.nearest),
        ]
        weights = np.array([near.weights.ravel() for near in scales])
        rows = self.neighbours.rows(pattern)
        for mark in self.attributes.marks:
            ranks = mid_ranks(pattern.marks.quantities(mark))
            known = np.sort(ranks[np.isfinite(ranks)])
            reaches = np.array(self.shares) * len(known)
            reached = known.searchsorted(known + reaches[:, None], side="right") - 1 - np.arange(len(known))
            chances = 2 * reached.sum(axis=1) / max(len(known) * (len(known) - 1), 1)
            apart = np.abs(ranks[rows] - ranks[:, None]).ravel()
            expected = np.outer(weights @ np.isfinite(apart), chances)
            seen = weights @ (apart <= reaches[:, None]).astype(float).T
            scores = (seen - expected) / np.sqrt(2 * expected + self.floor)  # most pairs are counted twice
            ranges = [f"{share:.0%}" for share in self.shares]
            pair = f"a point has one within {{1}} of its rank in {literal(mark)} nearby, {{0}}"
            yield Block(scores, [near.words for near in scales], ranges, pair, topic=f"closeness in {mark}")
