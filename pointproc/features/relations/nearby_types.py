"""Which types each point has around it, at a few scales."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.relations.event_times import EventTimes
from pointproc.features.relations.neighbourhoods import Neighbours
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.features.typical import Typical

_SPACINGS = (1 / 4, 1, 4, 16)  # the lags on a line


class NearbyCounts(NamedTuple):
    """The `counts` of each type, shape (scales, points, types); and each scale in `words`."""

    counts: Array
    words: list[str]


@dataclass(frozen=True)
class NearbyTypes(State):
    """The `lags` on a line; elsewhere, the distances `holding` so many points, and the `nearest` few."""

    lags: tuple[float, ...]
    neighbours: Neighbours = field(default_factory=Neighbours)
    holding: tuple[float, ...] = (0.5, 2.0)
    nearest: tuple[int, ...] = (2, 8)

    @classmethod
    def of(cls, typical: Typical) -> NearbyTypes:
        spacing = typical.volume / typical.round_count
        return cls(tuple(spacing * multiple for multiple in _SPACINGS) if typical.dim == 1 else ())

    def on_line(self, pattern: SortedPattern, types: Array, sign: int) -> NearbyCounts:
        """After each event if `sign` is 1, and before it if it is −1."""
        record = EventTimes(pattern.points[:, 0])
        totals = record.totals(types)
        counts = np.array([record.sums_up_to(sign * lag, totals) for lag in self.lags])
        return NearbyCounts(counts, [f"within {lag}" for lag in distinct_texts(self.lags, 2)])

    def in_space(self, pattern: SortedPattern, types: Array, typical: Typical) -> NearbyCounts:
        scales = [
            *(self.neighbours.within(pattern, holding, typical) for holding in self.holding),
            *(self.neighbours.nearest(pattern, count) for count in self.nearest),
        ]
        counts = np.array([self.neighbours.sums(pattern, near, types) for near in scales])
        return NearbyCounts(counts, [near.words for near in scales])
