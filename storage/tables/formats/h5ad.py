"""AnnData, as an object or an .h5ad file: the cells of ``obs``, at the places in ``obsm["spatial"]``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.loading import import_extra
from pointproc.storage.tables.columns.table import Extended, Table
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.notes import Note

_KEYS = ("spatial", "X_spatial")


def is_anndata(source: Any) -> bool:
    return hasattr(source, "obs") and hasattr(source, "obsm")


def from_anndata(obs: Any, obsm: Mapping[str, Any]) -> Table:
    """Without such places, the coordinates are sought among the columns of `obs`."""
    key = next((key for key in _KEYS if key in obsm), None)
    if key is None:
        return Frame(obs)
    places = np.asarray(obsm[key], dtype=float)
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
        raise InputError(f"obsm[{key!r}] has shape {places.shape}, but needs one to three columns")
    axes = tuple("xyz"[: places.shape[1]])
    table = Extended(Frame(obs), dict(zip(axes, places.T, strict=True)))
    table.axes = axes
    table.degrees = False
    table.notes.append(Note(f"{', '.join(axes)} are the columns of obsm[{key!r}]"))
    return table


def read_h5ad(file: Any) -> Table:
    """From an open HDF5 file. The expression matrix is never loaded."""
    read = import_extra("anndata.io", "anndata", "an .h5ad file").read_elem
    return from_anndata(
        read(file["obs"]), {k: read(v) for k, v in file.get("obsm", {}).items() if k in _KEYS}
    )
