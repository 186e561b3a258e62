"""The done markers of a store, indexed by what they hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.storage.folders.files import Folder
from pointproc.storage.store.units import (
    DamagedError,
    Failure,
    Item,
    Unit,
    marker_path,
    parse_marker,
    recent_arrays,
)


def _unit_names(paths: Iterable[str]) -> list[str]:
    markers = (path for path in paths if path.startswith("done/") and path.endswith(".json"))
    return sorted(path.removeprefix("done/").removesuffix(".json") for path in markers)


def marker_names(folder: Folder, kind: str) -> list[str]:
    """The names of the units of one kind."""
    return _unit_names(folder.names(f"done/{kind}"))


class Ledger:
    """Knows which entries are done, and reads them.

    Attributes:
        units: The markers, by name.
        unreadable: What is wrong with each marker that could not be read.
    """

    def __init__(self, folder: Folder, units: Iterable[Unit] = ()) -> None:
        self.folder = folder
        self.units: dict[str, Unit] = {}
        self.unreadable: dict[str, str] = {}
        # (kind, scene) -> key -> [(first replication, one past the last, unit, position in it)]
        self._runs: dict[tuple[str, str], dict[str, list[tuple[int, int, Unit, int]]]] = defaultdict(dict)
        for unit in units:
            self.add(unit)

    @classmethod
    def read(cls, folder: Folder, kinds: Iterable[str]) -> Ledger:
        """All the units of some kinds."""
        return cls.of_files(folder, (path for kind in kinds for path in folder.names(f"done/{kind}")))

    @classmethod
    def of_files(cls, folder: Folder, paths: Iterable[str]) -> Ledger:
        """The units whose markers are among some of the store's files."""
        ledger = cls(folder)
        names = _unit_names(paths)
        written = folder.read_all(map(marker_path, names))
        for name in names:
            try:
                ledger.add(parse_marker(name, written.pop(marker_path(name), b"")))
            except DamagedError as error:
                ledger.unreadable[name] = error.args[1]
        return ledger

    def names(self, kind: str) -> list[str]:
        """The names of its units of one kind, sorted."""
        return sorted(name for name, unit in self.units.items() if unit.kind == kind)

    def add(self, unit: Unit) -> None:
        self.units[unit.name] = unit
        position = 0
        for scene, key, start, stop in unit.runs:
            self._runs[unit.kind, scene].setdefault(key, []).append((start, stop, unit, position))
            position += stop - start

    def without(self, names: Iterable[str]) -> Ledger:
        """The ledger less some units."""
        dropped = set(names)
        return Ledger(self.folder, (unit for name, unit in self.units.items() if name not in dropped))

    def done(self, kind: str, scene: str, key: str, count: int) -> Array:
        """Whether each of the first `count` replications is done."""
        mask = np.zeros(count, dtype=bool)
        for start, stop, _, _ in self._runs[kind, scene].get(key, ()):
            mask[start:stop] = True
        return mask

    def holders(self, kind: str, scene: str, start: int, stop: int) -> set[str]:
        """The units that hold anything of a scene in a range of replications."""
        runs = (run for key_runs in self._runs[kind, scene].values() for run in key_runs)
        return {unit.name for first, last, unit, _ in runs if first < stop and start < last}

    def entry(self, kind: str, item: Item) -> Entry | None:
        """An entry's arrays, if it is stored."""
        for start, stop, unit, position in self._runs[kind, item.scene].get(item.key, ()):
            if start <= item.replication < stop:
                return recent_arrays(self.folder, unit).rows(position + item.replication - start)
        return None

    def keys(self, kind: str, scene: str) -> list[str]:
        """The keys under which anything of a scene is stored."""
        return list(self._runs[kind, scene])

    def failures(self, kind: str) -> list[Failure]:
        """The latest failure of each entry that is still not done."""
        units = sorted((unit for unit in self.units.values() if unit.kind == kind), key=lambda u: u.finished)
        latest = {failure.item: failure for unit in units for failure in unit.failures}
        return [
            failure
            for item, failure in latest.items()
            if not self.done(kind, item.scene, item.key, item.replication + 1)[-1]
        ]
