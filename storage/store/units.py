"""Units: the finished pieces of work in a store.

A unit is a Zarr group that one task wrote, in a folder of its own, and a done marker written after it.
It packs many entries: each array holds the entries' rows end to end, and ``index`` says where each starts.
"""

from __future__ import annotations

import functools
import json
import time
import uuid
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from traceback import format_exception
from typing import Any, NamedTuple

import numpy as np

from pointproc._types import Entry, Json
from pointproc.errors import InputError, RunError
from pointproc.storage.files import Folder, open_folder

_CHUNK_BYTES = 2**26


class Item(NamedTuple):
    """What an entry is of."""

    scene: str
    key: str
    replication: int


class Run(NamedTuple):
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
        name: ``<kind>/<fingerprint of the inputs>``.
        folder: Where its files are.
        files: Each file's size and CRC-32.
        runs: Its entries, in order.
        failures: The entries that could not be computed.
    """

    name: str
    folder: str
    files: Mapping[str, list[int]] = field(default_factory=dict)
    runs: tuple[Run, ...] = ()
    failures: tuple[Failure, ...] = ()
    seconds: float = 0.0
    finished: float = 0.0

    @classmethod
    def from_json(cls, written: Json) -> Unit:
        runs = tuple(Run(*run) for run in written["runs"])
        failures = tuple(Failure(**failure) for failure in written["failures"])
        return replace(cls(**written), runs=runs, failures=failures)

    def to_json(self) -> Json:
        return asdict(self) | {"runs": [list(run) for run in self.runs]}

    @property
    def kind(self) -> str:
        return self.name.partition("/")[0]


def marker_path(name: str) -> str:
    return f"done/{name}.json"


def read_marker(folder: Folder, name: str) -> Unit:
    """A unit's marker, checked against its own checksum."""
    try:
        body = json.loads(folder.read(marker_path(name)))
        if body.pop("checksum") == zlib.crc32(json.dumps(body).encode()):
            return Unit.from_json(body)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DamagedError(name, f"{marker_path(name)} is missing or damaged")


def commit(folder: Folder, unit: Unit, files: Mapping[str, bytes]) -> Unit:
    """Write a unit's files and, once they are safe, its marker."""
    folder.write({f"{unit.folder}/{name}": data for name, data in files.items()})
    facts = {name: [len(data), zlib.crc32(data)] for name, data in files.items()}
    unit = replace(unit, files=facts, finished=time.time())
    body = unit.to_json()
    body["checksum"] = zlib.crc32(json.dumps(body).encode())
    folder.write({marker_path(unit.name): json.dumps(body).encode()})
    return unit


def fetch(folder: Folder, unit: Unit) -> dict[str, bytes]:
    """A unit's files, each checked."""
    files = {}
    for name, expected in unit.files.items():
        path = f"{unit.folder}/{name}"
        try:
            files[name] = folder.read(path)
        except FileNotFoundError:
            raise DamagedError(unit.name, f"{path} is missing") from None
        if [len(files[name]), zlib.crc32(files[name])] != expected:
            raise DamagedError(unit.name, f"{path} is damaged")
    return files


def memory_store(files: Mapping[str, bytes]) -> tuple[Any, dict[str, Any]]:
    """A Zarr store in memory that starts with `files`, and the buffers behind it.

    Zarr works there so that the bytes can be checksummed and flushed, which its own stores do not do.
    """
    from zarr.buffer import default_buffer_prototype
    from zarr.storage import MemoryStore

    buffers = {name: default_buffer_prototype().buffer.from_bytes(data) for name, data in files.items()}
    return MemoryStore(buffers), buffers


def write_unit(
    folder: Folder, name: str, entries: Mapping[Item, Entry], failures: list[Failure], seconds: float
) -> Unit:
    """UnitArrays entries into a new unit."""
    items = sorted(entries)
    runs: list[Run] = []
    for scene, key, replication in items:
        if runs and (runs[-1].scene, runs[-1].key, runs[-1].stop) == (scene, key, replication):
            runs[-1] = runs[-1]._replace(stop=replication + 1)
        else:
            runs.append(Run(scene, key, replication, replication + 1))
    unit = Unit(name, f"{name}-{uuid.uuid4().hex[:6]}", {}, tuple(runs), tuple(failures), seconds)
    return commit(folder, unit, _encode([entries[item] for item in items]) if items else {})


def _encode(entries: list[Entry]) -> dict[str, bytes]:
    import zarr

    names = sorted({name for entry in entries for name in entry})
    lengths = [[0] * len(names)] + [[len(entry.get(name, ())) for name in names] for entry in entries]
    arrays = {name: np.concatenate([entry[name] for entry in entries if name in entry]) for name in names}
    store, buffers = memory_store({})
    group = zarr.create_group(store, attributes={"columns": names})
    for name, values in {**arrays, "index": np.cumsum(lengths, axis=0)}.items():
        if values.dtype.kind in "UO":
            values = values.astype(np.dtypes.StringDType())
        rows = max(1, min(len(values), _CHUNK_BYTES * len(values) // max(values.nbytes, 1)))
        group.create_array(
            name,
            data=values,
            chunks=(rows, *values.shape[1:]),
            compressors=None if values.dtype.kind == "f" else "auto",  # random floats do not compress
            config={"write_empty_chunks": True},
        )
    return {name: buffer.to_bytes() for name, buffer in buffers.items()}


class UnitArrays:
    """A unit's arrays in memory."""

    def __init__(self, folder: Folder, unit: Unit) -> None:
        import zarr

        group: Any = zarr.open_group(memory_store(fetch(folder, unit))[0], mode="r", use_consolidated=False)
        self.index = group["index"][...]
        self.arrays = {name: group[name][...] for name in group.attrs["columns"]}

    def rows(self, first: int, count: int = 1) -> Entry:
        """The rows of `count` entries, end to end."""
        starts, stops = self.index[first], self.index[first + count]
        return {
            name: array[a:b] for (name, array), a, b in zip(self.arrays.items(), starts, stops, strict=True)
        }


@functools.lru_cache(maxsize=4)
def _recent_arrays(url: str, name: str, place: str, files: str) -> UnitArrays:
    return UnitArrays(open_folder(url), Unit(name, place, json.loads(files)))


def recent_arrays(folder: Folder, unit: Unit) -> UnitArrays:
    """A unit's arrays, remembering the last few: neighbouring tasks read the same units."""
    return _recent_arrays(folder.url, unit.name, unit.folder, json.dumps(unit.files))
