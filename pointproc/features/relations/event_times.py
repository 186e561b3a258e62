"""Sums and gaps over the events of a line."""

from __future__ import annotations

import numpy as np

from pointproc._support.types import Array
from pointproc.features.relations.attributes import Variables, normal_scores


class EventTimes:
    """Events on a line. They may be given in any order; `order` puts them in that of their `times`."""

    def __init__(self, times: Array) -> None:
        self.order = times.argsort()
        self.times = times[self.order]
        self._ranks = self.order.argsort()

    def sums_up_to(self, lag: float, totals: Array) -> Array:
        """For each point, the sum over the others up to that lag later; or earlier, if it is negative."""
        ends = self.times.searchsorted(self.times[self._ranks] + lag)
        if lag > 0:
            return totals[ends] - totals[self._ranks + 1]
        return totals[self._ranks] - totals[ends]

    def totals(self, values: Array) -> Array:
        """The running sums that `sums_up_to` takes."""
        totals = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values[self.order], axis=0, out=totals[1:])
        return totals

    def gaps(self, ranks: tuple[int, ...]) -> Variables:
        """How long it is back to the events of those ranks before each, and on to those after it."""
        columns = {}
        for rank in ranks:
            spans = self.times[rank:] - self.times[: max(len(self.times) - rank, 0)]
            scores = normal_scores(spans)
            middling = np.zeros(len(self.times) - len(spans))
            gap = "a long gap" if rank == 1 else f"{rank} long gaps"
            columns[f"{gap} before it"] = np.append(middling, scores)[self._ranks]
            columns[f"{gap} after it"] = np.append(scores, middling)[self._ranks]
        return Variables(np.column_stack(list(columns.values())), list(columns))
