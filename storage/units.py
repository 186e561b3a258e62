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
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pointproc._types import Entry
from pointproc.errors import RunError
from pointproc.storage.files import Folder, open_folder

_CHUNK_BYTES = 2**26


class Item(NamedTuple):
    """What an entry is of."""

    scene: str
    key: str
    replication: int


class DamagedError(RunError):
    """A unit's files differ from its marker. The arguments are the unit's name and what is wrong."""

    def __str__(self) -> str:
        return f"{self.args[1]}; run the study again to repair the store"


@dataclass
class Unit:
    """A done marker.

    Attributes:
        name: ``<kind>/<fingerprint of the inputs>``.
        folder: Where its files are.
        files: Each file's size and CRC-32.
        runs: The entries in order, as (scene, key, first replication, one past the last).
        failures: The entries that could not be computed: scene, key, replication, error, traceback.
    """

    name: str
    folder: str
    files: dict[str, list[int]]
    runs: list[list[Any]] = field(default_factory=list)
    failures: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0.0
    finished: float = 0.0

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
            return Unit(**body)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DamagedError(name, f"{marker_path(name)} is missing or damaged")


def commit(folder: Folder, unit: Unit, files: Mapping[str, bytes]) -> Unit:
    """Write a unit's files and, once they are safe, its marker."""
    folder.write({f"{unit.folder}/{name}": data for name, data in files.items()})
    unit.files = {name: [len(data), zlib.crc32(data)] for name, data in files.items()}
    unit.finished = time.time()
    body = asdict(unit)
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
    folder: Folder, name: str, entries: Mapping[Item, Entry], failures: list[dict[str, Any]], seconds: float
) -> Unit:
    """Pack entries into a new unit."""
    items = sorted(entries)
    runs: list[list[Any]] = []
    for scene, key, replication in items:
        if runs and runs[-1][:2] == [scene, key] and runs[-1][3] == replication:
            runs[-1][3] += 1
        else:
            runs.append([scene, key, replication, replication + 1])
    unit = Unit(name, f"{name}-{uuid.uuid4().hex[:6]}", {}, runs, failures, seconds)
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


class Pack:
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
def _recent_pack(url: str, name: str, place: str, files: str) -> Pack:
    return Pack(open_folder(url), Unit(name, place, json.loads(files)))


def recent_pack(folder: Folder, unit: Unit) -> Pack:
    """A unit's arrays, remembering the last few: neighbouring tasks read the same units."""
    return _recent_pack(folder.url, unit.name, unit.folder, json.dumps(unit.files))
