"""What follows what, in the order of a numeric mark: types, other marks and places."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes, Variables, normal_scores
from pointproc.features.relations.base import Block, RelationMeasure, literal
from pointproc.features.relations.ordering import order_by, ordering_marks
from pointproc.features.relations.places import spots, trends
from pointproc.features.relations.scores import RandomLabelling, correlation_scores, standardised
from pointproc.features.statistics.pattern import SortedPattern

_MOST_TYPES = 16
_MOST_MARKS = 8


@dataclass(frozen=True, kw_only=True)
class Successions(RelationMeasure):
    """Pairs of points that come close together in such an order; and what goes with a long step.

    Attributes:
        orders: The marks that put the points in order.
        later: How many points on the second of a pair is.
        spots: How many there are along a side, with one, two and three axes.
    """

    aspect = Aspect.ORDER

    orders: tuple[str, ...]
    later: tuple[int, ...] = (1, 2)
    spots: tuple[int, ...] = (4, 3, 2)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        X = reference.patterns
        orders = ordering_marks(X)
        if not reference.has_geometry or not orders:
            return None
        return cls(Attributes.of(X, _MOST_TYPES, _MOST_MARKS), reference.typical, orders=orders)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        axes = pattern.points.shape[1]
        trend = trends(pattern)
        places = Variables.joined(
            Variables(trend.values[:, :axes], trend.names[:axes]), spots(pattern, self.spots[axes - 1])
        )
        every = Variables.joined(
            self.attributes.all(pattern), places._replace(values=standardised(places.values))
        )
        for mark in self.orders:
            order = order_by(pattern, mark)
            in_order = f"in order of {literal(mark)}"
            columns = [k for k, name in enumerate(every.names) if name != f"high {mark}"]
            ordered = every.values[order]
            values = ordered[:, columns]
            names = [every.names[k] for k in columns]
            chance = RandomLabelling(values, self.floor)
            for later in self.later:
                earlier = values[: max(len(values) - later, 0)]
                scores = chance.scores(earlier.T @ values[later:], len(earlier))
                words = "" if later == 1 else f", {later} points later"
                yield Block(scores, names, names, f"{in_order}, {{1}} follows {{0}}", words)

            steps = normal_scores(np.linalg.norm(np.diff(pattern.points[order], axis=0), axis=1))[:, None]
            for rows, words in ((ordered[1:], "a long step to it"), (ordered[:-1], "a long step from it")):
                scores = correlation_scores(rows, steps, self.floor)
                yield Block(scores, every.names, [words], f"{in_order}, {{0}} goes with {{1}}")
