"""MATLAB's files: through SciPy up to version 7, and through h5py for version 7.3."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.formats.arrays.cells import cell_array
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.memory import check_array

START = b"MATLAB "
HDF5_START = b"MATLAB 7.3"
_OBJECTS = "it holds a MATLAB table, string or other object, which is not read; export it with writetable"
_CELL_BYTES = 200  # a small array in Python


def is_mat(head: bytes) -> bool:
    """The header of 128 bytes ends with its version and byte order."""
    return head.startswith(START) and head[124:128] in (b"\0\1IM", b"\1\0MI")


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _from_records(fields: dict[str, list[Any]]) -> pd.DataFrame:
    """An array of structs is a table."""
    return pd.DataFrame({name: _from_cells(values, (len(values),)) for name, values in fields.items()})


def _from_cells(values: list[Any], shape: tuple[int, ...]) -> Array:
    """Cells that each hold one number, or one text, are a plain array."""
    scalars = list(map(_scalar, values))
    if all(isinstance(value, str) for value in scalars) or all(isinstance(v, int | float) for v in scalars):
        return np.array(scalars).reshape(shape)
    return cell_array(values).reshape(shape)


def _from_scipy(value: Any, name: str, stored: int) -> Any:
    import scipy.io.matlab

    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        raise InputError(_OBJECTS)
    if hasattr(value, "toarray"):
        check_array(name, value.shape, value.dtype.itemsize, stored)
        return value.toarray()
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names:
        fields = {f: [_from_scipy(own, f, stored) for own in value[f].ravel("F")] for f in value.dtype.names}
        return {field: own[0] for field, own in fields.items()} if value.size == 1 else _from_records(fields)
    if value.dtype == object:
        return _from_cells([_from_scipy(own, name, stored) for own in value.ravel()], value.shape)
    return "".join(value) if value.dtype.kind == "U" and value.size <= 1 else value


def read_mat(path: Path) -> dict[str, Any]:
    """The variables of a file of version 5, 6 or 7."""
    import scipy.io

    stored = path.stat().st_size
    with parsing("MATLAB file"), path.open("rb") as stream:
        try:
            declared = scipy.io.whosmat(stream)
        except TypeError:  # SciPy finds no shape for an object
            raise InputError(_OBJECTS) from None
        for name, shape, kind in declared:
            check_array(name, shape, _CELL_BYTES if kind in ("cell", "struct") else 8, stored)
        variables = scipy.io.loadmat(stream)
        return {
            name: _from_scipy(value, name, stored) for name, value in variables.items() if name[:1] != "_"
        }


def _from_hdf5(node: Any) -> Any:
    """MATLAB writes the axes in reverse, and cells as references."""
    import h5py

    from pointproc.storage.tables.formats.arrays import hdf5

    if "MATLAB_object_decode" in node.attrs:
        raise InputError(_OBJECTS)
    if "MATLAB_sparse" in node.attrs:
        raise InputError(f"{node.name} is sparse; save it with full(), or with the option -v7")
    if isinstance(node, h5py.Group):
        members = {name: hdf5.member(node, name) for name in node if not name.startswith("#")}
        fields = {name: _from_hdf5(member) for name, member in members.items()}
        is_array = members and not any("MATLAB_class" in member.attrs for member in members.values())
        return pd.DataFrame({name: own.ravel("F") for name, own in fields.items()}) if is_array else fields
    is_text = hdf5.attribute(node, "MATLAB_class") == "char"
    if node.attrs.get("MATLAB_empty"):
        return "" if is_text else np.empty(0)
    values = hdf5.read(node).T
    if h5py.check_ref_dtype(node.dtype):
        return _from_cells([_from_hdf5(node.file[reference]) for reference in values.ravel()], values.shape)
    if is_text:
        lines = ["".join(map(chr, line)) for line in values]
        return lines[0] if len(lines) == 1 else np.array(lines)
    return values


def read_hdf5_mat(file: Any) -> dict[str, Any]:
    """The variables of an open file of version 7.3."""
    return _from_hdf5(file["/"])
