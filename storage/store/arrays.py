"""A group of arrays as the files of Zarr 3, in the few forms that units use.

The Zarr library reads these files, and wrote those of format 1. It takes a few milliseconds for each array,
which for a small unit is ten times what all the rest costs.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numcodecs import VLenUTF8, Zstd

from pointproc._support.types import Array, Json
from pointproc.storage.folders.contents import Contents, joined

_CHUNK_BYTES = 2**26
_TEXT_KINDS = "UOT"
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_ZSTD = {"name": "zstd", "configuration": {"level": 0, "checksum": False}}


def group_file(attributes: Json) -> bytes:
    """A group's ``zarr.json``."""
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def _chunk_name(number: int, dimensions: int, separator: str) -> str:
    """Arrays are cut along their first axis only."""
    return separator.join(["c", str(number), *"0" * (dimensions - 1)])


def _encode_chunk(parts: list[Array], dtype: np.dtype) -> Contents:
    if dtype.kind in _TEXT_KINDS:
        texts = np.concatenate(parts, axis=None).astype(np.dtypes.StringDType()).astype(object)
        return Zstd(0).encode(VLenUTF8().encode(texts))
    raw = [np.asarray(part, dtype.newbyteorder("<")).ravel().view(np.uint8).data for part in parts]
    return raw if dtype.kind == "f" else Zstd(0).encode(joined(raw))  # random floats do not compress


def _in_chunks(parts: Sequence[Array], rows: int, fill: object) -> Iterator[list[Array]]:
    """The parts, regrouped into so many rows at a time. The last group is filled up."""
    chunk: list[Array] = []
    room = rows
    for part in parts:
        rest = part
        while len(rest) >= room:
            yield [*chunk, rest[:room]]
            chunk = []
            rest = rest[room:]
            room = rows
        chunk.append(rest)
        room -= len(rest)
    if room < rows:
        yield [*chunk, np.full((room, *parts[0].shape[1:]), fill)]


def array_files(name: str, parts: Sequence[Array]) -> dict[str, Contents]:
    """The files of one array of numbers or text, which holds the parts' rows end to end."""
    dtype = np.result_type(*{part.dtype for part in parts})
    length = sum(map(len, parts))
    row_shape, *others = {part.shape[1:] for part in parts}
    if others:
        raise ValueError(f"the rows of {name} differ in shape")
    is_text = dtype.kind in _TEXT_KINDS
    size = length * math.prod(row_shape)
    rows = max(1, math.ceil(length / max(1, math.ceil(size * dtype.itemsize / _CHUNK_BYTES))))
    fill = "" if is_text else dtype.type(0).item()
    chunk_shape = [rows, *(max(1, side) for side in row_shape)]
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length, *row_shape],
        "data_type": "string" if is_text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},  # so, fewer folders
        "fill_value": fill,
        "codecs": [_TEXT if is_text else _BYTES, *([] if dtype.kind == "f" else [_ZSTD])],
    }
    files: dict[str, Contents] = {f"{name}/zarr.json": json.dumps(metadata).encode()}
    for number, chunk in enumerate(_in_chunks(parts, rows, fill) if size else ()):
        files[f"{name}/{_chunk_name(number, len(chunk_shape), '.')}"] = _encode_chunk(chunk, dtype)
    return files


def read_array(files: Mapping[str, bytes], name: str) -> Array:
    """The array of that name among a group's files."""
    metadata = json.loads(files[f"{name}/zarr.json"])
    is_text = metadata["data_type"] == "string"
    rows = metadata["chunk_grid"]["configuration"]["chunk_shape"][0]
    values = np.empty(metadata["shape"], np.dtypes.StringDType() if is_text else metadata["data_type"])
    separator = metadata["chunk_key_encoding"]["configuration"]["separator"]
    for number, start in enumerate(range(0, len(values) if values.size else 0, rows)):
        data = files[f"{name}/{_chunk_name(number, values.ndim, separator)}"]
        if metadata["codecs"][-1]["name"] == "zstd":
            data = Zstd().decode(data)
        flat = VLenUTF8().decode(data) if is_text else np.frombuffer(data, values.dtype.newbyteorder("<"))
        values[start : start + rows] = flat.reshape(rows, *values.shape[1:])[: len(values) - start]
    return values
