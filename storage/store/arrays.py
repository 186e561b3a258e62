"""A group of arrays as the files of Zarr 3, in the few forms that units use.

The Zarr library reads these files, and wrote those of format 1. It takes a few milliseconds for each array,
which for a small unit is ten times what all the rest costs.
"""

import json
import math
from collections.abc import Mapping

import numpy as np
from numcodecs import VLenUTF8, Zstd

from pointproc._types import Array, Json

_CHUNK_BYTES = 2**26
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_ZSTD = {"name": "zstd", "configuration": {"level": 0, "checksum": False}}


def group_file(attributes: Json) -> bytes:
    """A group's ``zarr.json``."""
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def _chunk_name(number: int, dimensions: int, separator: str) -> str:
    """Arrays are cut along their first axis only."""
    return separator.join(["c", str(number), *"0" * (dimensions - 1)])


def _encode_chunk(rows: Array) -> bytes:
    if rows.dtype.kind == "O":
        return Zstd(0).encode(VLenUTF8().encode(rows.ravel()))
    raw = rows.astype(rows.dtype.newbyteorder("<"), copy=False).tobytes()
    return raw if rows.dtype.kind == "f" else Zstd(0).encode(raw)  # random floats do not compress


def array_files(name: str, values: Array) -> dict[str, bytes]:
    """The files of one array of numbers or text."""
    is_text = values.dtype.kind in "UOT"
    if is_text:
        values = values.astype(np.dtypes.StringDType()).astype(object)
    rows = max(1, math.ceil(len(values) / max(1, math.ceil(values.nbytes / _CHUNK_BYTES))))
    fill = "" if is_text else values.dtype.type(0).item()
    chunk_shape = [rows, *(max(1, size) for size in values.shape[1:])]
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": "string" if is_text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},  # so, fewer folders
        "fill_value": fill,
        "codecs": [_TEXT if is_text else _BYTES, *([] if values.dtype.kind == "f" else [_ZSTD])],
    }
    files = {f"{name}/zarr.json": json.dumps(metadata).encode()}
    for number, start in enumerate(range(0, len(values) if values.size else 0, rows)):
        chunk = values[start : start + rows]
        if len(chunk) < rows:
            chunk = np.concatenate([chunk, np.full((rows - len(chunk), *chunk.shape[1:]), fill, chunk.dtype)])
        files[f"{name}/{_chunk_name(number, values.ndim, '.')}"] = _encode_chunk(chunk)
    return files


def read_array(files: Mapping[str, bytes], name: str) -> Array:
    """The array of that name among a group's files."""
    metadata = json.loads(files[f"{name}/zarr.json"])
    is_text, rows = (
        metadata["data_type"] == "string",
        metadata["chunk_grid"]["configuration"]["chunk_shape"][0],
    )
    values = np.empty(metadata["shape"], np.dtypes.StringDType() if is_text else metadata["data_type"])
    separator = metadata["chunk_key_encoding"]["configuration"]["separator"]
    for number, start in enumerate(range(0, len(values) if values.size else 0, rows)):
        data = files[f"{name}/{_chunk_name(number, values.ndim, separator)}"]
        if metadata["codecs"][-1]["name"] == "zstd":
            data = Zstd().decode(data)
        flat = VLenUTF8().decode(data) if is_text else np.frombuffer(data, values.dtype.newbyteorder("<"))
        values[start : start + rows] = flat.reshape(rows, *values.shape[1:])[: len(values) - start]
    return values
