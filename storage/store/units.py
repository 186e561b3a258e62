"""Units: the finished pieces of work in a store.

A unit is a Zarr group that one task wrote, in a folder of its own, and a done marker written after it.
It packs many entries: each array holds the entries' rows end to end, and ``index`` says where each starts.
"""

from __future__ import annotations

import functools
import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from traceback import format_exception
from typing import NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32  # the same sums as zlib's, over ten times as fast

from pointproc._support.errors import InputError, RunError
from pointproc._support.types import Array, Entry, Json
from pointproc.storage.folders.contents import Contents, pieces_of
from pointproc.storage.folders.files import Folder, open_folder
from pointproc.storage.store.arrays import array_files, group_file, read_array

Files = dict[str, bytes]
NewFiles = Mapping[str, Contents]


class Item(NamedTuple):
    """What an entry is of."""

    scene: str
    key: str
    replication: int


class ReplicationRange(NamedTuple):
    """Entries of one scene and key, for the replications from `start` up to `stop`."""

    scene: str
    key: str
    start: int
    stop: int


@dataclass(frozen=True)
class Failure:
    """An entry that could not be computed."""

    scene: str
    key: str
    replication: int
    error: str
    traceback: str

    @classmethod
    def of(cls, item: Item, error: Exception) -> Failure:
        text = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
        return cls(*item, text[:2000], "".join(format_exception(error))[-4000:])

    @property
    def item(self) -> Item:
        return Item(self.scene, self.key, self.replication)


class DamagedError(RunError):
    """A unit's files differ from its marker. The arguments are the unit's name and what is wrong."""

    def __str__(self) -> str:
        return f"{self.args[1]}; run the study again to repair the store"


@dataclass(frozen=True)
class Unit:
    """A done marker.

    Attributes:
        name: ``<kind>/<a name that no other has>``.
        folder: Where its files are.
        files: Each file's size and CRC-32.
        runs: Its entries, in order.
        failures: The entries that could not be computed.
        copy: For results, the files again in packed form, so that one request opens them.
    """

    name: str
    folder: str
    files: Mapping[str, list[int]] = field(default_factory=dict)
    runs: tuple[ReplicationRange, ...] = ()
    failures: tuple[Failure, ...] = ()
    seconds: float = 0.0
    finished: float = 0.0
    copy: str = ""

    @classmethod
    def from_json(cls, written: Json) -> Unit:
        runs = tuple(ReplicationRange(*run) for run in written["runs"])
        failures = tuple(Failure(**failure) for failure in written["failures"])
        return replace(cls(**written), runs=runs, failures=failures)

    def to_json(self) -> Json:
        written = vars(self) | {"failures": [asdict(failure) for failure in self.failures]}
        return {name: value for name, value in written.items() if name != "copy" or value}

    @property
    def kind(self) -> str:
        return self.name.partition("/")[0]


def marker_path(name: str) -> str:
    return f"done/{name}.json"


def parse_marker(name: str, written: bytes) -> Unit:
    """A unit's marker, checked against its own checksum."""
    try:
        body = json.loads(written)
        if body.pop("checksum") == crc32(json.dumps(body).encode()):
            return Unit.from_json(body)
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DamagedError(name, f"{marker_path(name)} is missing or damaged")


def _size_and_checksum(contents: Contents) -> list[int]:
    size = checksum = 0
    for piece in pieces_of(contents):
        size = size + len(piece)
        checksum = crc32(piece, checksum)
    return [size, checksum]


def commit(
    folder: Folder, contents: Sequence[tuple[Unit, NewFiles]], *, in_place: bool = False
) -> list[Unit]:
    """Write some units' files and, once all are safe, their markers. `in_place`, they replace others."""
    data = {f"{unit.folder}/{name}": data for unit, files in contents for name, data in files.items()}
    (folder.write if in_place else folder.write_new)(data)
    units = []
    markers = {}
    for unit, files in contents:
        facts = {name: _size_and_checksum(data) for name, data in files.items()}
        units.append(replace(unit, files=facts, finished=time.time()))
        body = units[-1].to_json()
        body["checksum"] = crc32(json.dumps(body).encode())
        markers[marker_path(unit.name)] = json.dumps(body).encode()
    folder.write(markers)
    return units


def fetch_all(folder: Folder, units: Sequence[Unit]) -> list[Files]:
    """Each unit's files, checked."""
    found = folder.read_all(f"{unit.folder}/{name}" for unit in units for name in unit.files)
    for unit in units:
        for name, expected in unit.files.items():
            if (data := found.get(path := f"{unit.folder}/{name}")) is None:
                raise DamagedError(unit.name, f"{path} is missing")
            if _size_and_checksum(data) != expected:
                raise DamagedError(unit.name, f"{path} is damaged")
    return [{name: found[f"{unit.folder}/{name}"] for name in unit.files} for unit in units]


def fetch(folder: Folder, unit: Unit) -> Files:
    """One unit's files, checked."""
    return fetch_all(folder, [unit])[0]


def pack_unit(
    name: str, entries: Mapping[Item, Entry], failures: Sequence[Failure] = (), seconds: float = 0.0
) -> tuple[Unit, NewFiles]:
    """A unit of a new name and its files, ready to `commit`."""
    items = sorted(entries)
    runs: list[ReplicationRange] = []
    for scene, key, replication in items:
        if runs and (runs[-1].scene, runs[-1].key, runs[-1].stop) == (scene, key, replication):
            runs[-1] = runs[-1]._replace(stop=replication + 1)
        else:
            runs.append(ReplicationRange(scene, key, replication, replication + 1))
    unit = Unit(name, name, {}, tuple(runs), tuple(failures), seconds)
    return unit, _encode([entries[item] for item in items]) if items else {}


def _encode(entries: list[Entry]) -> NewFiles:
    names = sorted({name for entry in entries for name in entry})
    lengths = [[0] * len(names)] + [[len(entry.get(name, ())) for name in names] for entry in entries]
    files = array_files("index", [np.cumsum(lengths, axis=0)])
    files["zarr.json"] = group_file({"columns": names})
    for name in names:
        files |= array_files(name, [entry[name] for entry in entries if name in entry])
    return files


class UnitArrays:
    """A unit's arrays in memory."""

    def __init__(self, files: Files) -> None:
        self.index = read_array(files, "index")
        columns = json.loads(files["zarr.json"])["attributes"]["columns"]
        self.arrays = {name: read_array(files, name) for name in columns}

    def holding(self, name: str) -> Array:
        """Whether each entry has rows in an array."""
        if name not in self.arrays:
            return np.zeros(len(self.index) - 1, dtype=bool)
        return np.diff(self.index[:, list(self.arrays).index(name)]) > 0

    def rows(self, first: int, count: int = 1) -> Entry:
        """The rows of `count` entries, end to end."""
        starts, stops = self.index[first], self.index[first + count]
        return {
            name: array[a:b] for (name, array), a, b in zip(self.arrays.items(), starts, stops, strict=True)
        }


@functools.lru_cache(maxsize=4)
def _recent_arrays(url: str, name: str, place: str, files: str) -> UnitArrays:
    return UnitArrays(fetch(open_folder(url), Unit(name, place, json.loads(files))))


def recent_arrays(folder: Folder, unit: Unit) -> UnitArrays:
    """A unit's arrays, remembering the last few: neighbouring tasks read the same units."""
    return _recent_arrays(folder.url, unit.name, unit.folder, json.dumps(unit.files))
