"""A table, or a file of polygons, that gives each pattern's window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from pointproc._support.errors import InputError, located
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Extended, Hints, Table
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.opening import open_source
from pointproc.storage.tables.keys import Key
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.window_shapes import united
from pointproc.storage.tables.strays import drop_strays
from pointproc.windows import Box, Region

_SHARED_OPTIONS = ("decimal", "merge", "classes", "date_order", "epoch", "timezone")
_SHAPE_COLUMNS = ("wkt", "geometry", "geom", "polygon", "window", "outline")


def _open(options: Options, ids: Sequence[str], crs: Any) -> Table:
    hints = Hints((*ids, "x0", "t0"), usual_encoding=options.encoding or options.file_defaults.encoding)
    found = open_source(options.own_windows, hints, "Polygon")
    if not isinstance(found, FeatureCollection):
        return found
    table = Extended(found.properties, {"wkt": shapely.to_wkt(found.shapes_in(crs), rounding_precision=-1)})
    table.crs = crs if found.crs or found.usually_degrees else None
    return table


def _bound_columns(names: Sequence[str], coords: Sequence[str]) -> list[str]:
    """The low and the high column of each axis in turn; none if the table has no such set."""
    for axes in (coords, "xyz"[: len(coords)], "t" if len(coords) == 1 else ""):
        wanted = [f"{axis}{end}" for axis in axes for end in "01"]
        if wanted and set(map(fold, wanted)) <= set(map(fold, names)):
            return wanted
    return []


def _polygon(column: Column, row: int) -> Region:
    try:
        cell = column.values[row].as_py() or ""
        return united([shapely.from_wkb(cell) if isinstance(cell, bytes) else shapely.from_wkt(str(cell))])
    except shapely.errors.ShapelyError:
        raise column.refuse(row, "which is not WKT such as POLYGON ((0 0, 1 0, 0 1, 0 0))") from None


def read_window_table(
    options: Options, crs: Any, notes: list[Note], converted_from: str | None
) -> tuple[list[str], dict[Key, Region]]:
    """The id columns that the table has, and the window for each combination of their values.

    The points are in `crs`, to which they may have been `converted_from` another system.
    """
    keys = [*filter(None, [options.label]), *options.ids]
    table = _open(options, keys, crs)
    if converted_from and table.crs is None:
        raise InputError(
            f"it declares no coordinate system, and may be in the points' ({converted_from}) or the model's "
            f"({crs.name}); give polygons in a file that declares one, or save both in the model's"
        )
    coords = options.coords
    present = set(map(fold, table.names))
    ids = [name for name in keys if fold(name) in present]
    bounds = _bound_columns(table.names, coords)
    shapes = [name for name in _SHAPE_COLUMNS if name in present][:1]
    if not ids and not (hasattr(options.own_windows, "iloc") and len(options.own_windows) == 1):
        raise InputError(
            f"it needs a column that says whose each window is: {', '.join(keys) or 'see --pattern'}"
        )
    if not bounds and not (shapes and len(coords) == 2):
        example = (
            "t0, t1" if len(coords) == 1 else ", ".join(f"{axis}0, {axis}1" for axis in "xyz"[: len(coords)])
        )
        if len(coords) == 2:
            example += ", or one called wkt"
        raise InputError(f"it needs the columns {example}")
    shared = {name: getattr(options, name) for name in _SHARED_OPTIONS}
    listed = replace(Options.of(shared), file_defaults=options.file_defaults)
    rows = Rows(table, ids + (bounds or shapes), listed, lenient=True)
    drop_strays(rows, bounds, ids)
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
    notes += [replace(note, text=f"the windows: {note.text}") for note in table.notes]
    return ids, windows


def _ends(rows: Rows, name: str) -> Any:
    dated = (
        bool(rows.options.epoch)
        or rows.column(name).is_compact_dates()
        or rows.column(name).looks_like_dates()
    )
    ends = rows.dates(name).days if dated else rows.numbers(name)
    for row in np.flatnonzero(np.isnan(ends) & rows.used)[:1]:
        raise rows.column(name).refuse(row, "but a window needs all its ends")
    return ends
