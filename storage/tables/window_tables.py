"""A table, or GeoJSON, that gives each pattern's window."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from pointproc.errors import InputError, located
from pointproc.storage.tables.column import Column
from pointproc.storage.tables.header import fold
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.sources import is_json, open_table, read_json
from pointproc.storage.tables.table import Table
from pointproc.windows import Box, Polygon, Region

Key = tuple[str, ...]
_SHAPE_COLUMNS = ("wkt", "geometry", "geom", "polygon", "window", "outline")


class _Features(Table):
    """GeoJSON features: their properties, and their shapes as WKT."""

    def __init__(self, content: Any) -> None:
        features = content.get("features", [content])
        self.rows = [
            {**(item.get("properties") or {}), "wkt": Polygon(item).geometry.wkt} for item in features
        ]
        self.names, self.notes = list(dict.fromkeys(name for row in self.rows for name in row)), []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        cells = ([row.get(self.names[position]) for row in self.rows] for position in positions)
        return [
            pa.chunked_array([["" if cell is None else str(cell) for cell in column]], pa.string())
            for column in cells
        ]

    def place(self, row: int) -> str:
        return f"feature {row + 1}"


def _open(source: Any, ids: Sequence[str]) -> Table:
    if isinstance(source, str | os.PathLike) and is_json(path := Path(source).expanduser()):
        try:
            return _Features(read_json(path))
        except (AttributeError, TypeError):
            raise InputError("this JSON is not a GeoJSON collection of polygons") from None
    return open_table(source, [*ids, "x0", "t0"], None, None)


def _bound_columns(names: Sequence[str], coords: Sequence[str]) -> list[str]:
    """The low and the high column of each axis in turn; none if the table has no such set."""
    for axes in (coords, "xyz"[: len(coords)], "t" * (len(coords) == 1)):
        wanted = [f"{axis}{end}" for axis in axes for end in "01"]
        if wanted and set(map(fold, wanted)) <= set(map(fold, names)):
            return wanted
    return []


def _polygon(column: Column, row: int) -> Region:
    try:
        return Polygon(shapely.from_wkt(str(column.values[row])))
    except shapely.errors.ShapelyError:
        raise column.refuse(row, "which is not WKT such as POLYGON ((0 0, 1 0, 0 1, 0 0))") from None


def read_window_table(options: Options, coords: Sequence[str]) -> tuple[list[str], dict[Key, Region]]:
    """The id columns that the table has, and the window for each combination of their values."""
    keys = [*filter(None, [options.label]), *options.ids]
    table = _open(options.own_windows, keys)
    present = set(map(fold, table.names))
    ids, bounds = [name for name in keys if fold(name) in present], _bound_columns(table.names, coords)
    shapes = [name for name in _SHAPE_COLUMNS if name in present][:1]
    if not ids:
        raise InputError(
            f"it needs a column that says whose each window is: {', '.join(keys) or 'see --pattern'}"
        )
    if not bounds and not (shapes and len(coords) == 2):
        example = (
            "t0, t1" if len(coords) == 1 else ", ".join(f"{axis}0, {axis}1" for axis in "xyz"[: len(coords)])
        )
        raise InputError(f"it needs the columns {example}" + ", or one called wkt" * (len(coords) == 2))
    listed = Options(merge=options.merge, classes=options.classes, decimal=options.decimal)
    rows = Rows(table, ids + (bounds or shapes), listed, lenient=True)
    parts = [rows.labels(name) if name == options.label else rows.categories(name) for name in ids]
    ends = np.transpose([_ends(rows, name) for name in bounds])
    windows: dict[Key, Region] = {}
    for row in np.flatnonzero(rows.used).tolist():
        key = tuple(names[codes[row]] for codes, names in parts)
        try:
            window = Box(ends[row, ::2], ends[row, 1::2]) if bounds else _polygon(rows.column(shapes[0]), row)
            if windows.setdefault(key, window) != window:
                raise InputError(f"{' '.join(key)} has another window already")
        except InputError:
            with located(table.place(row)):  # finding the line is slow, so it waits for an error
                raise
    return ids, windows


def _ends(rows: Rows, name: str) -> Any:
    if rows.column(name).looks_like_dates():
        return (rows.dates(name) - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    return rows.numbers(name)
