"""AnnData, as an object or stored: the cells of ``obs``, at the places in ``obsm["spatial"]``."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.loading import import_extra
from pointproc._support.types import Array
from pointproc.storage.tables.columns.axis_names import spatial_choices
from pointproc.storage.tables.columns.table import Extended, Hints, Table
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.points import with_axes
from pointproc.storage.tables.notes import Note

_KEYS = ("spatial", "X_spatial")
_SYMBOL_COLUMNS = ("feature_name", "gene_symbols", "gene_symbol", "gene_name")
_CELLS_AT_ONCE = 2**23  # of the matrix: 64 MB, were it dense


class Store(Protocol):
    """An HDF5 file or a Zarr folder."""

    def member(self, path: str) -> Any:
        """A group or an array whose parts are safe to read; None if there is none."""

    def check_size(self, node: Any) -> None:
        """Refuse a member that is too large to be read whole."""


def is_anndata(source: Any) -> bool:
    return hasattr(source, "obs") and hasattr(source, "obsm")


def _places(given: Any, key: str, cells: int, hints: Hints) -> Array:
    """Columns that have names are taken by them."""
    choices = spatial_choices(list(map(str, given.columns))) if isinstance(given, pd.DataFrame) else []
    if len(choices) == 1 and not hints.is_for_old_model:
        given = given.rename(columns=str)[choices[0]]
    places = np.asarray(given, dtype=float)
    if places.ndim != 2 or len(places) != cells or not 1 <= places.shape[1] <= 3:
        raise InputError(
            f"obsm[{key!r}] has shape {places.shape}, but needs {cells:,} rows of one to three columns"
        )
    return places


def _gene_positions(genes: pd.DataFrame, wanted: list[str]) -> dict[str, int]:
    """By the index of ``var``, or else by a column of symbols."""
    lists = [genes.index, *(genes[name] for name in _SYMBOL_COLUMNS if name in genes)]
    positions = {}
    for name in wanted:
        matches = (np.flatnonzero(names == name) for names in lists)
        found = next(filter(len, matches), np.empty(0))
        if len(found) > 1:
            raise InputError(f"{len(found)} genes are called {name!r}; use var_names_make_unique first")
        if len(found):
            positions[name] = int(found[0])
    return positions


class _StoredSparse:
    """A compressed matrix of rows or of columns, as AnnData stores it."""

    def __init__(self, group: Any) -> None:
        self.group = group
        self.shape = tuple(map(int, group.attrs["shape"]))

    def columns(self, positions: list[int]) -> Array:
        starts = self.group["indptr"][: max(self.shape) + 1]
        indices = self.group["indices"]
        values = self.group["data"]
        found = np.zeros((self.shape[0], len(positions)))
        if self.group.attrs["encoding-type"] == "csc_matrix":
            for column, position in enumerate(positions):
                own = slice(starts[position], min(starts[position + 1], starts[position] + self.shape[0]))
                found[indices[own], column] = values[own]
            return found
        for first in range(0, starts[-1], _CELLS_AT_ONCE):
            block = slice(first, first + _CELLS_AT_ONCE)
            genes = indices[block]
            counts = values[block]
            for column, position in enumerate(positions):
                hits = np.flatnonzero(genes == position)
                found[np.searchsorted(starts, first + hits, "right") - 1, column] = counts[hits]
        return found


def _expression(matrix: Any, positions: list[int]) -> Array:
    """Shape (cells, genes). A stored matrix is never held whole."""
    if isinstance(matrix, _StoredSparse):
        return matrix.columns(positions)
    if hasattr(matrix, "toarray"):
        return matrix[:, positions].toarray().astype(float)
    cells, genes = matrix.shape
    step = max(1, _CELLS_AT_ONCE // genes)
    blocks = (np.asarray(matrix[start : start + step])[:, positions] for start in range(0, cells, step))
    return np.vstack(list(blocks)).astype(float)


def _with_genes(table: Table, cells: int, expression: Callable[[], tuple[Any, Any]], hints: Hints) -> Table:
    """The genes that the options name are columns too. `expression` gives ``X`` and ``var``."""
    lacking = [name for name in dict.fromkeys(hints.wanted) if not table.has(name)]
    matrix, genes = expression() if lacking else (None, None)
    if matrix is None or genes is None or not (positions := _gene_positions(genes, lacking)):
        return table
    if tuple(matrix.shape) != (cells, len(genes)):
        raise InputError(
            f"X has shape {tuple(matrix.shape)}, but there are {cells:,} cells and {len(genes):,} genes"
        )
    table.notes.append(Note(f"genes read from X: {', '.join(positions)}"))
    return Extended(table, dict(zip(positions, _expression(matrix, list(positions.values())).T, strict=True)))


def _cells(obs: pd.DataFrame, obsm: Mapping[str, Any], hints: Hints) -> Table:
    """Without such places, the coordinates are sought among the columns of `obs`."""
    key = next((key for key in _KEYS if key in obsm), None)
    if key is None:
        return Frame(obs)
    places = _places(obsm[key], key, len(obs), hints)
    table = with_axes(Frame(obs), dict(zip("xyz", places.T, strict=False)), None, "spatial", hints)
    table.degrees = False
    table.notes.append(Note(f"{', '.join(table.axes)} are the columns of obsm[{key!r}]"))
    return table


def from_anndata(source: Any, hints: Hints) -> Table:
    table = _cells(source.obs, source.obsm, hints)

    def expression() -> tuple[Any, Any]:
        is_backed_sparse = hasattr(source.X, "group")
        return _StoredSparse(source.X.group) if is_backed_sparse else source.X, source.var

    return _with_genes(table, len(source.obs), expression, hints)


def read_anndata(store: Store, hints: Hints) -> Table:
    """Only the parts that are needed are read."""
    library = import_extra("anndata.io", "anndata", "an AnnData file")

    def read(path: str) -> Any:
        if (node := store.member(path)) is None:
            return None
        store.check_size(node)
        return library.read_elem(node)

    def expression() -> tuple[Any, Any]:
        node = store.member("X")
        is_sparse = node is not None and not hasattr(node, "shape")
        return _StoredSparse(node) if is_sparse else node, read("var")

    obs = read("obs")
    if not isinstance(obs, pd.DataFrame):
        raise InputError(
            "its obs is not a table as AnnData 0.7 or later writes it; open it and write it again"
        )
    obsm = {key: places for key in _KEYS if (places := read(f"obsm/{key}")) is not None}
    return _with_genes(_cells(obs, obsm, hints), len(obs), expression, hints)
