"""NumPy's .npy and .npz files. Their pickles are never opened."""

import functools
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.memory import check_array

START = b"\x93NUMPY"


def _read(open_stream: Callable[[], IO[bytes]], name: str, stored: int) -> Array:
    with parsing("NumPy file"), open_stream() as stream:
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, kind = read_header(stream)
        if kind.hasobject:
            raise InputError(
                f"{name} holds pickled objects, which could run any code; "
                "save plain arrays, such as one of times and one of trials, with np.savez"
            )
        check_array(name, shape, kind.itemsize, stored)
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def read_npy(path: Path) -> Array:
    return _read(lambda: path.open("rb"), path.name, path.stat().st_size)


def read_npz(path: Path) -> dict[str, Any]:
    """Each array by its name."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            arrays[name] = _read(functools.partial(archive.open, member), name, path.stat().st_size)
    return arrays
