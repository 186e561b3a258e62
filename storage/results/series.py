"""Reading stored scores. Each distinct (scene, method) is a series of replications; cells may share one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Item, Unit, UnitArrays


class SeriesVariable(NamedTuple):
    """A variable of the results, with a row for each series.

    Its further axes are the dimensions that stand `before` the grid's, then those that stand `after` them.
    """

    values: Array
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


class Scored(NamedTuple):
    """For each of some scores: its series, its replication, and its position among a unit's entries."""

    series: Array
    replications: Array
    positions: Array
    arrays: UnitArrays

    def column(self, name: str) -> Array:
        """Their rows of an array in which every entry has one."""
        return self.arrays.arrays[name][self.positions]

    def entries(self, holding: str) -> Iterator[tuple[int, int, Entry]]:
        """The series, the replication and the arrays of each that has rows in the array of that name."""
        for i in np.flatnonzero(self.arrays.holding(holding)[self.positions]):
            yield int(self.series[i]), int(self.replications[i]), self.arrays.rows(self.positions[i])


class ScoreSeries:
    """The scores that a layout needs. Those of superseded revisions are passed over.

    Attributes:
        of_cell: The series of each cell and method.
        needed: How many replications each series is to have.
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
        self.needed = np.array([layout.replications_of(*pair) for pair in self._pairs])
        self.done = np.zeros((len(self), layout.replications), dtype=bool)
        self.seconds = np.zeros(len(self))

    def __len__(self) -> int:
        return len(self._pairs)

    @property
    def by_method(self) -> dict[str, Array]:
        """The series of each method."""
        return dict(zip(self.layout.methods, map(np.unique, self.of_cell.T), strict=True))

    @property
    def group_dims(self) -> tuple[str, ...]:
        """The class dimension, if the methods are run on each class apart."""
        study = self.layout.study
        is_by_class = study.task.measures and study.class_dimension and not self.layout.two_samples
        return (study.class_dimension,) if is_by_class else ()

    @property
    def groups(self) -> int:
        """On how many groups of patterns a method is run in a replication."""
        return len(self.layout.study.labels) if self.group_dims else 1

    def by_group(self, values: Array, *after: str) -> SeriesVariable:
        """From an array whose axes are the series, the groups, and then those dimensions."""
        return SeriesVariable(values if self.group_dims else values[:, 0], self.group_dims, after)

    def enter(self, unit: Unit, arrays: UnitArrays) -> Scored:
        """Note a unit's scores as done, and return those that were not met before."""
        numbers = [self._number.get((run.scene, run.key), -1) for run in unit.runs]
        series = np.repeat(numbers, [run.stop - run.start for run in unit.runs])
        replications = np.concatenate([np.arange(run.start, run.stop) for run in unit.runs])
        new = (series >= 0) & (replications < self.needed[series])
        new[new] = ~self.done[series[new], replications[new]]
        self.done[series[new], replications[new]] = True
        np.add.at(self.seconds, series[new], arrays.arrays["seconds"][new])
        return Scored(series[new], replications[new], np.flatnonzero(new), arrays)

    def permutation(self, series: int, number: int) -> Entry | None:
        """What a series scored under one shuffle of the labels, if that is done."""
        return self.ledger.entry(Kind.PERMUTATIONS, Item(*self._pairs[series], number))

    def entry(self, series: int, replication: int) -> Entry:
        """The arrays of one entry that is done."""
        found = self.ledger.entry(Kind.SCORES, Item(*self._pairs[series], replication))
        assert found is not None
        return found
