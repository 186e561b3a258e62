"""The first step: deciding whatever the options leave open about a table's columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.failures import reading
from pointproc.storage.tables.formats.features import read_crs
from pointproc.storage.tables.formats.opening import open_table
from pointproc.storage.tables.keys import (
    Purpose,
    key_columns,
    named_columns,
    read_keys,
    with_defaults,
    without_absent,
)
from pointproc.storage.tables.marks import state_kinds
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import FileDefaults, Options
from pointproc.storage.tables.recipe.definition import Recipe
from pointproc.storage.tables.recipe.selection import Selection, select
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.coordinate_columns import Axes, settle_axes
from pointproc.storage.tables.space.rivals import refuse_doubtful_date, warn_of_clock, warn_of_further_axes
from pointproc.storage.tables.space.window_shapes import read_window, span_of
from pointproc.storage.tables.strays import drop_strays
from pointproc.windows import Window


def hints_for(options: Options) -> Hints:
    """What helps to open the table of events."""
    onset = filter(None, [options.onset])
    wanted = [
        *named_columns(options),
        *options.coords,
        *options.mark_columns,
        *options.pattern_columns,
        *onset,
    ]
    span = None if options.time else span_of(options.window)
    return replace(
        options.hints(wanted),
        is_of_events=True,
        span=span,
        onset=options.onset,
        cuts_periods=bool(options.time),
    )


def guess_recipe(source: Any, options: Options, purpose: Purpose) -> tuple[Recipe, Selection]:
    """The recipe; and the rows that it was guessed from, so that they need not be loaded again."""
    with reading(source):
        table = open_table(source, replace(hints_for(options), is_for_model=purpose is Purpose.PREDICTING))
        if purpose is Purpose.PREDICTING:
            options = without_absent(options, table, ("label", "group"))
        options = with_defaults(options, table, purpose)
        axes = settle_axes(table, options, _taken(options))
        of_points = [*axes.names, *options.mark_columns]
        onset = [name for name in [options.onset] if name and axes.table.has(name)]
        rows = Rows(
            axes.table, named_columns(options) + of_points + onset, options, purpose is Purpose.PREDICTING
        )
        drop_strays(rows, axes.names, key_columns(options))
        keys = read_keys(rows, options)
        rows.require_some()
    selection = select(rows, keys, options, of_points)
    with reading(source):
        return _from_values(selection, axes, options, purpose), selection


def _taken(options: Options) -> list[str]:
    """The columns that have another role than that of a coordinate."""
    keys = key_columns(options)
    for name in options.mark_columns:
        if fold(name) in map(fold, keys):
            raise InputError(f"{name} is the label or an id, so it cannot be a mark too")
    timing = filter(None, [options.time, options.onset])
    return [*keys, *timing, *options.mark_columns, *options.pattern_columns]


def _from_values(selection: Selection, axes: Axes, options: Options, purpose: Purpose) -> Recipe:
    rows = selection.rows
    table = rows.table
    window = None if options.window is None else read_window(options.window, axes.geographic, axes.crs)
    names = axes.names if options.coords else _without_spare_z(selection, axes.names, window)
    dated = _is_dated(rows, names, options)
    if not options.coords and not table.axes and len(names) == 1:
        refuse_doubtful_date(rows, names[0], dated, _taken(options))
        if not dated and not options.time and not options.where:
            warn_of_clock(rows, names[0])
    if not options.coords and not table.axes:
        warn_of_further_axes(table, names)
    coords = tuple(table.names[find_column(name, table.names)].strip() for name in names)
    table.notes.append(Note(f"coordinates: {', '.join(coords)}"))
    if axes.crs is None and (trained := read_crs(options.file_defaults.crs)) and trained.is_projected:
        table.notes.append(
            Note(f"no coordinate system is declared, so the model's is assumed: {trained.name}")
        )
    settled = options.changed(coords=coords, marks=state_kinds(rows, options.marks))
    settled = replace(settled, file_defaults=_file_defaults(table, axes, options, purpose))
    undeclared = not axes.geographic and table.degrees is None
    return Recipe(settled, None if undeclared else axes.geographic, dated, window, axes.crs)


def _is_dated(rows: Rows, names: list[str], options: Options) -> bool:
    if len(names) > 1 or fold(names[0]) == fold(options.time):
        return False
    column = rows.column(names[0]).only(rows.used)
    return bool(options.epoch) or column.looks_like_dates() or column.is_compact_dates()


def _varies_within(values: Array, owners: Array) -> bool:
    example = np.zeros(owners.max(initial=0) + 1)
    example[owners] = values
    return bool((example[owners] != values).any())


def _without_spare_z(selection: Selection, names: list[str], window: Window | None) -> list[str]:
    """A third axis says nothing if it is blank, or constant in each pattern, as a section's depth is."""
    if len(names) != 3 or (window is not None and window.dim != 2):
        return names
    depths = selection.rows.numbers(names[2])
    known = selection.rows.used & np.isfinite(depths)
    owners = selection.owners[known]
    if np.bincount(owners, minlength=1).max() < 2:  # lone points show nothing of their patterns
        owners = np.zeros_like(owners)
    if _varies_within(depths[known], owners):
        return names
    text = f"{names[2]} is blank or never varies within a pattern, so it is not a coordinate"
    selection.rows.table.notes.append(Note(text))
    return names[:2]


def _file_defaults(table: Table, axes: Axes, options: Options, purpose: Purpose) -> FileDefaults:
    """A model's stay as they are."""
    if purpose is Purpose.PREDICTING:
        return options.file_defaults
    return FileDefaults(
        encoding=options.encoding,
        decimal=options.decimal,
        sheet=options.sheet or table.sheet,
        crs=axes.crs.to_wkt() if axes.crs and (axes.are_declared or axes.geographic) else None,
        declared_axes=axes.are_declared,
        units_by_file=len(table.origins) > 1,
    )
