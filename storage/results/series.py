"""Reading stored scores. Each distinct (scene, method) is a series of replications; cells may share one."""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Item, Unit


class SeriesVariable(NamedTuple):
    """A variable of the results, with a row for each series.

    Its further axes are the dimensions that stand `before` the grid's, then those that stand `after` them.
    """

    values: Array
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


class Scored(NamedTuple):
    """For each of some scores: its series, its replication, and its confusion tables or values."""

    series: Array
    replications: Array
    values: Array


class ScoreSeries:
    """The scores that a layout needs. Those of superseded revisions are passed over.

    Attributes:
        of_cell: The series of each cell and method.
        done: Whether each series has each replication, among the units entered.
        seconds: The time that each series took, likewise.
    """

    def __init__(self, layout: Layout, ledger: Ledger) -> None:
        self.layout = layout
        self.ledger = ledger
        pairs = [
            [(scene, key) for key in keys] for scene, keys in zip(layout.scenes, layout.scores, strict=True)
        ]
        self._pairs = list(dict.fromkeys(pair for row in pairs for pair in row))
        self._number = {pair: number for number, pair in enumerate(self._pairs)}
        self.of_cell = np.array([[self._number[pair] for pair in row] for row in pairs])
        self.done = np.zeros((len(self), layout.replications), dtype=bool)
        self.seconds = np.zeros(len(self))

    def __len__(self) -> int:
        return len(self._pairs)

    def enter(self, unit: Unit, arrays: Entry) -> Scored:
        """Note a unit's scores as done, and return those that were not met before."""
        numbers = [self._number.get((run.scene, run.key), -1) for run in unit.runs]
        series = np.repeat(numbers, [run.stop - run.start for run in unit.runs])
        replications = np.concatenate([np.arange(run.start, run.stop) for run in unit.runs])
        new = (series >= 0) & (replications < self.layout.replications)
        new[new] = ~self.done[series[new], replications[new]]
        self.done[series[new], replications[new]] = True
        np.add.at(self.seconds, series[new], arrays["seconds"][new])
        field = "confusion" if self.layout.study.task.classifies else "values"
        return Scored(series[new], replications[new], arrays[field][new])

    def permutation(self, series: int, number: int) -> Entry | None:
        """What a series scored under one shuffle of the labels, if that is done."""
        return self.ledger.entry(Kind.PERMUTATIONS, Item(*self._pairs[series], number))

    def entry(self, series: int, replication: int) -> Entry:
        """The arrays of one entry that is done."""
        found = self.ledger.entry(Kind.SCORES, Item(*self._pairs[series], replication))
        assert found is not None
        return found
