"""Summing scores as they land, so that a run need not read them back at its end.

Counts are added as integers, and other values in the order of their replications, so the results depend
neither on how the work was batched nor on the order in which it came in.
"""

import functools

from pointproc.storage.results.accuracies import Accuracies
from pointproc.storage.results.by_pattern import Estimates, PValues
from pointproc.storage.results.fold_errors import FoldErrors
from pointproc.storage.results.mean_errors import MeanErrors
from pointproc.storage.results.series import ScoreSeries
from pointproc.storage.results.setbacks import Setbacks
from pointproc.storage.results.statistics import Statistics
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger, marker_names
from pointproc.storage.store.units import Files, Unit, UnitArrays, fetch_all, marker_path
from pointproc.study.definition import Task

_AT_ONCE = 16  # units


class Tally:
    """The sums of a layout's scores. Those that the ledger has already are read by `catch_up`."""

    def __init__(self, layout: Layout, ledger: Ledger) -> None:
        self.scores = ScoreSeries(layout, ledger)
        self.setbacks = Setbacks(self.scores)
        self._unread = [unit for unit in ledger.units.values() if unit.kind == Kind.SCORES]

    @functools.cached_property
    def sums(self) -> Accuracies | FoldErrors | Statistics | Estimates | MeanErrors | PValues:
        task = self.scores.layout.study.task
        if task is Task.REGRESS:
            return FoldErrors(self.scores)
        if task is Task.TEST:
            return PValues(self.scores)
        if task is Task.ESTIMATE:
            return (MeanErrors if self.scores.layout.parameters else Estimates)(self.scores)
        return (Accuracies if task.classifies else Statistics)(self.scores, self.setbacks)

    def add(self, unit: Unit, files: Files) -> None:
        """Take in a unit of scores."""
        if unit.runs and len((new := self.scores.enter(unit, UnitArrays(files))).series):
            self.sums.add(new)
            self.setbacks.add(new)

    def adopt_strays(self) -> None:
        """Also count the scores of any worker that stored them, and died before it could say so."""
        ledger = self.scores.ledger
        strays = set(marker_names(ledger.folder, Kind.SCORES)).difference(ledger.units)
        for unit in Ledger.of_files(ledger.folder, map(marker_path, strays)).units.values():
            ledger.add(unit)
            self._unread.append(unit)

    def catch_up(self) -> bool:
        """Read a few of the units that were there before; False if none was left."""
        units = self._unread[-_AT_ONCE:]
        for unit, files in zip(units, fetch_all(self.scores.ledger.folder, units), strict=True):
            self.add(unit, files)
        del self._unread[-_AT_ONCE:]
        return bool(units)
