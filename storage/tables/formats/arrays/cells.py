"""Tables whose cells hold arrays: a row is a pattern, and the arrays are its points."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.axis_names import line_choices, spatial_choices
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.listed import listed_patterns
from pointproc.storage.tables.formats.points import POINT_NAME
from pointproc.storage.tables.notes import Note

CELL = "cell"  # the id of a pattern that is known only by its position
_EVENTS = re.compile(r"spike|spk|event|train|^points?$|^ts$|^st$")


def cell_array(items: Sequence[Any]) -> Array:
    """A vector of objects, whatever their shapes."""
    cells = np.empty(len(items), dtype=object)
    for position, item in enumerate(items):
        cells[position] = item
    return cells


def is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and getattr(value.dtype, "kind", "") in ("b", "i", "u", "f")


def _arrays(cells: pd.Series) -> list[Array] | None:
    """A column's arrays of numbers, if it holds any."""
    if cells.dtype != object or not any(isinstance(cell, list | np.ndarray) for cell in cells):
        return None
    try:
        arrays = [np.asarray([] if cell is None else cell, dtype=float) for cell in cells]
    except (TypeError, ValueError):
        return None
    is_missing = [array.ndim == 0 and np.isnan(array) for array in arrays]
    arrays = [np.empty(0) if missing else array for array, missing in zip(arrays, is_missing, strict=True)]
    return arrays if all(array.ndim <= 2 for array in arrays) else None


def _point_columns(arrays: list[Array]) -> list[list[Array]] | None:
    """For each axis, its values in each cell. A cell of one row may be one point."""
    matrices = [array for array in arrays if array.ndim == 2 and min(array.shape) > 1]
    if not matrices:
        return [[array.ravel() for array in arrays]]
    for is_turned in (False, True):
        widths = {matrix.shape[0 if is_turned else 1] for matrix in matrices}
        if widths in ({2}, {3}):
            (width,) = widths
            if all(array.size in (0, width) or min(array.shape, default=1) > 1 for array in arrays):
                points = [(array.T if is_turned else array).reshape(-1, width) for array in arrays]
                return [[own[:, axis] for own in points] for axis in range(width)]
    return None


def _chosen(listed: dict[str, list[Array]], plain: list[str], hints: Hints) -> list[str]:
    """The columns of arrays that are the coordinates, if any are."""
    if named := [name for name in listed if fold(name) in map(fold, hints.coords)]:
        is_point = len(named) == 1 and POINT_NAME.search(fold(named[0]))
        return [] if is_point and {array.shape for array in listed[named[0]]} <= {(0,), (2,), (3,)} else named
    names = list(listed)
    choices = spatial_choices(names) or line_choices(names)
    choices = choices or [[name] for name in names if _EVENTS.search(fold(name))]
    if not choices and not spatial_choices(plain) and not line_choices(plain):
        choices = [[name] for name in names if not POINT_NAME.search(fold(name)) or listed[name][0].ndim == 2]
    if len(choices) > 1:
        offers = ", ".join(",".join(choice) for choice in choices)
        raise InputError(
            f"several columns hold lists that could be the points; choose with --coords: {offers}"
        )
    return choices[0] if choices else []


def with_cells_opened(frame: pd.DataFrame, hints: Hints, ids: Sequence[str] = ()) -> Table:
    """Other arrays of the same lengths as the coordinates' are columns of the points too."""
    listed = {name: arrays for name, cells in frame.items() if (arrays := _arrays(cells)) is not None}
    plain = [name for name in frame.columns if name not in listed]
    chosen = _chosen(listed, plain, hints)
    if not chosen:
        return Frame(frame)
    parts = [_point_columns(listed[name]) for name in chosen]
    if any(part is None for part in parts):
        raise InputError(f"the arrays in {chosen[0]} must be vectors of times, or have two or three columns")
    values = [axis for part in parts for axis in part or ()]
    axes = chosen if len(values) == len(chosen) else list("xyz"[: len(values)])
    sizes = list(map(len, values[0]))
    if len(axes) != len(values) or any(list(map(len, axis)) != sizes for axis in values):
        raise InputError(f"the arrays in {', '.join(chosen)} differ in length")
    columns = dict(zip(axes, values, strict=True))
    for name, arrays in listed.items():
        if name not in chosen and [array.size for array in arrays] == sizes:
            columns.setdefault(name, [array.ravel() for array in arrays])
    points = pd.DataFrame({name: np.concatenate(arrays) for name, arrays in columns.items()})
    about = frame[plain].reset_index(drop=True)
    if not ids:
        ids = [f"{CELL} number" if CELL in map(fold, frame.columns) else CELL]
        about.insert(0, ids[0], np.arange(1, len(frame) + 1))
    table = listed_patterns(about, points, np.repeat(np.arange(len(frame)), sizes), axes, ids)
    table.degrees = None
    table.notes.append(Note(f"each of {len(frame):,} arrays lists the points of one pattern"))
    return table
