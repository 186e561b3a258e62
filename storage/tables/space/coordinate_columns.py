"""Settling which columns are the coordinates, and making them where a table has them in another form."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from pointproc._support.errors import InputError, shortened
from pointproc.storage.tables.columns.axis_names import (
    are_degrees,
    line_choices,
    only_choice,
    spatial_choices,
)
from pointproc.storage.tables.columns.column import load_columns
from pointproc.storage.tables.columns.header import fold, with_parts
from pointproc.storage.tables.columns.table import Extended, Hints, Table
from pointproc.storage.tables.formats.features import DEGREES, read_crs
from pointproc.storage.tables.formats.points import point_columns, with_points_of
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options


class Axes(NamedTuple):
    """The coordinates' `names` in a `table`; if they are `geographic`, longitude comes first."""

    table: Table
    names: list[str]
    geographic: bool

    @property
    def crs(self) -> Any:
        """The points' coordinate system, if it is known."""
        declared = self.table.crs
        if self.geographic and not (declared and declared.is_geographic):
            return read_crs(DEGREES)
        return declared

    @property
    def are_declared(self) -> bool:
        """Whether they are the format's own, and not columns of the table."""
        return fold(self.names[0]) in map(fold, self.table.axes)


def _joined(table: Table, name: str) -> Table | None:
    """The table with a column such as ``Date,Time``, if those are a day and a time of day."""
    parts = name.split(",")
    if table.has(name) or len(parts) != 2 or not all(map(table.has, parts)):
        return None
    day, clock = load_columns(table, parts)
    if not clock.looks_like_clocks() or not (day.looks_like_dates() or day.is_compact_dates()):
        return None
    days = pc.replace_substring_regex(day.cleaned(), r"[T ]0?0:00(:00(\.0+)?)?$", "")
    return Extended(table, {name: pc.binary_join_element_wise(days, clock.cleaned(), " ")})


def _with_midpoints(table: Table) -> Table | None:
    """The table with the middles of bounding boxes such as XMin to XMax."""
    named = {fold(name).replace(" ", ""): name for name in table.names}
    axes = [axis for axis in "xyz" if f"{axis}min" in named and f"{axis}max" in named]
    if axes[:2] != ["x", "y"]:
        return None
    ends = load_columns(table, [named[axis + end] for axis in axes for end in ("min", "max")])
    values = np.array([end.numbers(np.ones(len(end.values), dtype=bool), None) for end in ends])
    found = Extended(table, dict(zip(axes, (values[::2] + values[1::2]) / 2, strict=True)))
    found.axes = tuple(axes)
    found.notes.append(Note(f"a point is the middle of its box, {ends[0].name} to {ends[1].name} and so on"))
    return found


def _with_made_axes(table: Table, free: list[str], hints: Hints) -> Table:
    for column in point_columns(table, free):
        if found := with_points_of(column, hints):
            return found
    return _with_midpoints(table) or table


def _given(table: Table, names: list[str], hints: Hints) -> tuple[Table, list[str]]:
    if len(set(map(fold, names))) < len(names):
        raise InputError(f"--coords names a column twice: {', '.join(names)}")
    if len(names) == 1 and table.has(names[0]) and not line_choices(names):
        found = with_points_of(load_columns(table, names)[0], hints)
        return (found, list(found.axes)) if found else (table, names)
    if len(names) == 1 or (len(names) == 2 and all(line_choices([name]) for name in names)):
        found = _joined(table, ",".join(names))
        return (found, [",".join(names)]) if found else (table, names)
    return table if all(map(table.has, names)) else _with_made_axes(table, table.names, hints), names


def _guessed(table: Table, free: list[str], time: str | None, hints: Hints) -> tuple[Table, list[str]]:
    if not table.axes and not spatial_choices(free):
        table = _with_made_axes(table, free, hints)
    if names := list(table.axes) or only_choice(spatial_choices(free)):
        return table, names
    lines = line_choices(free)
    for first, second in [lines, lines[::-1]] if len(lines) == 2 else []:
        if found := _joined(table, name := f"{first[0]},{second[0]}"):
            return found, [name]
    if names := only_choice(lines) or list(filter(None, [time])):
        return table, names
    raise InputError(
        f"no free column looks like a coordinate; name them with --coords: {shortened(table.names)}"
    )


def settle_axes(table: Table, options: Options, taken: Iterable[str]) -> Axes:
    """`taken` are the columns that have another role."""
    table = (options.time and _joined(table, options.time)) or table
    used = set(map(fold, with_parts(taken)))
    hints = options.hints(options.coords)
    if options.coords:
        table, names = _given(table, list(options.coords), hints)
    else:
        free = [name.strip() for name in table.names if fold(name) not in used]
        table, names = _guessed(table, free, options.time, hints)
    if options.space in ("local", "sphere") and len(names) < 2:
        raise InputError(f"--space {options.space} needs two coordinates: longitude, then latitude")
    if options.space == "plane" or len(names) < 2:
        return Axes(table, names, False)
    if are_degrees(names[1], names[0]):
        names[:2] = names[1::-1]
    declared = table.degrees if list(map(fold, names[:2])) == list(table.axes[:2]) else None
    geographic = are_degrees(*names[:2]) if declared is None else declared
    return Axes(table, names, geographic or options.space != "auto")
