"""From a table of events to labelled patterns."""

import contextlib
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import freeze
from pointproc._support.types import Array, Json
from pointproc.marks import Marks
from pointproc.patterns import Patterns, offsets_of
from pointproc.storage.tables.advice import advise_of_marks, advise_of_subjects
from pointproc.storage.tables.columns.constancy import NO_PATTERN, Scan, scan_columns
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import Table, text_column
from pointproc.storage.tables.covariates import require_constant
from pointproc.storage.tables.formats.opening import open_table
from pointproc.storage.tables.keys import (
    Key,
    Purpose,
    check_patterns,
    key_columns,
    named_columns,
    read_keys,
    with_defaults,
    without_absent,
)
from pointproc.storage.tables.marks import read_marks
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import FileDefaults, Options
from pointproc.storage.tables.pattern_table import (
    id_positions,
    other_positions,
    pattern_table,
    read_columns,
    with_roster,
)
from pointproc.storage.tables.remarks import count_patterns, twin_labels
from pointproc.storage.tables.roster import Roster, read_roster
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.coordinate_columns import Axes, settle_axes
from pointproc.storage.tables.space.coordinates import Coordinates, read_points
from pointproc.storage.tables.space.losses import lost_patterns, require_overlap, warn_of_lost
from pointproc.storage.tables.space.outliers import extent
from pointproc.storage.tables.space.own_windows import give_own_windows
from pointproc.storage.tables.space.placing import OUTSIDE, Placed, place, show_box
from pointproc.storage.tables.space.window_shapes import read_window
from pointproc.storage.tables.strays import drop_strays
from pointproc.storage.tables.timing import time_rows
from pointproc.windows import Window


@dataclass(frozen=True)
class Events:
    """A table's patterns, ordered by label, then id, then period.

    Attributes:
        patterns: The patterns.
        labels: Each one's label, as text; empty text without a label column.
        names: Each one's id or period.
        groups: Each one's value in the `group` column, or None.
        periods: Each one's period, counted from 0.
        table: A row for each: its ids, and the other columns that are constant within every pattern.
        remarks: What was left out, inferred or assumed.
        options: The options, with what was guessed filled in.
        dated: Whether the one coordinate is a date, as days since 1970.
        lost: A mask of the patterns that lay mostly outside the window.
        resolution: For projected degrees, the km to which each axis was rounded.
        header: The table's columns.
    """

    patterns: Patterns
    labels: Array
    names: Array
    groups: Array | None
    periods: Array
    table: pd.DataFrame = field(repr=False)
    remarks: tuple[Note, ...]
    options: Options = field(repr=False)
    dated: bool = field(repr=False)
    lost: Array = field(repr=False)
    resolution: Array | None = field(repr=False)
    header: tuple[str, ...] = field(repr=False)

    @property
    def notes(self) -> list[str]:
        """The remarks as text."""
        return [note.text for note in self.remarks]

    @property
    def columns(self) -> Json:
        """The keywords of `read_patterns` that suit another such file."""
        return self.options.reusable()

    def column(self, name: str) -> pd.Series:
        """A column of `table`, whatever the case and the spacing of its name."""
        return self.table.iloc[:, find_column(name, list(self.table.columns))]


class _Partition(NamedTuple):
    """Each pattern's key, name and period; each row's pattern; where a period began, and its name."""

    keys: list[Key]
    names: list[str]
    periods: Array
    owners: Array
    phase: str | None = None
    period_names: list[str] | None = None


@contextlib.contextmanager
def reading(source: Any) -> Iterator[None]:
    """Name the source in any error, a library's included."""
    paths = isinstance(source, str | os.PathLike)
    with located(
        os.fspath(source) if paths else "the files" if isinstance(source, list | tuple) else "the table"
    ):
        try:
            yield
        except (
            OSError,
            EOFError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            pa.ArrowException,
        ) as error:
            raise InputError(f"cannot be read: {error}") from None


def read_events(source: Any, options: Options, purpose: Purpose) -> Events:
    """Read a table into patterns."""
    with reading(source):
        table = open_table(source, options.hints([*named_columns(options), *options.coords]))
        if purpose is Purpose.PREDICTING:
            options = without_absent(options, table, ("label", "group"))
        options = with_defaults(options, table, purpose)
        marked = options.mark_columns
        if clash := [name for name in marked if fold(name) in map(fold, key_columns(options))]:
            raise InputError(f"{clash[0]} is the label or an id, so it cannot be a mark too")
        taken = [*key_columns(options), *filter(None, [options.time]), *marked, *options.pattern_columns]
        axes = settle_axes(table, options, taken)
        rows = Rows(
            axes.table, named_columns(options) + axes.names + marked, options, purpose is Purpose.PREDICTING
        )
        drop_strays(rows, axes.names)
        keys = read_keys(rows, options)
        rows.require_some()
    roster = Roster([], [])
    if options.roster is not None:
        with located("--roster"), reading(options.roster):
            roster = read_roster(options, axes.names + marked)
    ordered, owners = keys.ordered(roster.keys)
    owners[~rows.used] = NO_PATTERN
    with reading(source):
        return _gather(rows, axes, ordered, owners, roster, purpose)


def _window(axes: Axes, options: Options) -> Window | None:
    if options.window is None or isinstance(options.window, Window):
        return options.window
    return read_window(options.window, axes.geographic, axes.crs)


def _part(rows: Rows, found: Coordinates, keys: list[Key], owners: Array) -> _Partition:
    """Cut each key's rows into periods. A time among the coordinates becomes the time into its period."""
    options = rows.options
    if not options.time:
        return _Partition(keys, [" ".join(key[1:]) for key in keys], np.zeros(len(keys), dtype=int), owners)
    periods, index, times = time_rows(rows, options)
    for axis in np.flatnonzero([fold(name) == fold(options.time) for name in found.names]):
        found.points[:, axis] = periods.since_start(times, index)
    names = periods.names[:-1]
    check_patterns(len(keys) * len(names), int(rows.used.sum()))
    in_none = (owners == NO_PATTERN) | (index < 0) | (index >= len(names))
    owners = owners * len(names) + index
    owners[in_none] = NO_PATTERN
    return _Partition(
        keys=[key for key in keys for _ in names],
        names=[" ".join([*key[1:], name]) for key in keys for name in names],
        periods=np.tile(np.arange(len(names)), len(keys)),
        owners=owners,
        phase=periods.phase,
        period_names=names * len(keys),
    )


def _place(
    found: Coordinates, positions: Array, axes: Axes, window: Window | None, options: Options
) -> Placed:
    """Put the used rows in their window, provided that they meet it."""
    points = found.points[positions]
    ranges = show_box(*extent(points)) if window is not None and len(points) else ""
    undeclared = not axes.geographic and axes.table.degrees is None
    placed = place(points, found.names, window, options, None if undeclared else axes.geographic)
    if window is not None:
        if options.centre and len(points):
            ranges = f"{show_box(*extent(placed.points))} in km"
        require_overlap(
            placed.outside, options.file_defaults.inside, f"{ranges} ({', '.join(found.names)})", window
        )
    return placed


def _gather(
    rows: Rows, axes: Axes, keys: list[Key], owners: Array, roster: Roster, purpose: Purpose
) -> Events:
    options = rows.options
    table = rows.table
    window = _window(axes, options)
    spare_z = not options.coords and len(axes.names) == 3 and (window is None or window.dim == 2)
    found = read_points(rows, options, axes.names, axes.geographic, spare_z)
    partition = _part(rows, found, keys, owners)
    if window is None:
        rows.require_some()
    marks, stated_marks, mark_notes = read_marks(rows, options.marks)
    rows.release()

    positions = np.flatnonzero(rows.used)
    owners = partition.owners[positions]
    count = len(partition.keys)
    labels = np.array([k[0] for k in partition.keys], object)
    placed = _place(found, positions, axes, window, options)
    if purpose is Purpose.PREDICTING:
        rows.drop_at(positions[placed.outside], "outside the training window", Topic.WARNING)
    else:
        rows.drop_at(positions[placed.outside], placed.reason)
    lost = lost_patterns(owners, placed.outside, count, options.file_defaults.inside)
    order, offsets = _order(
        placed.points, marks.take(positions), owners, np.flatnonzero(~placed.outside), count
    )
    if options.distinct:
        repeated = _repeats(placed.points[order], marks.take(positions[order]), owners[order])
        rows.drop_at(positions[order[repeated]], "the same as another of their pattern")
        order = order[~repeated]
        offsets = offsets_of(np.bincount(owners[order], minlength=count))
    patterns = Patterns(
        placed.points.take(order, axis=0), offsets, placed.window, marks.take(positions[order])
    )

    coords = tuple(table.names[find_column(name, table.names)].strip() for name in found.names)
    options = options.changed(coords=coords, marks=stated_marks, date_order=rows.date_order)
    options = options.changed(space=placed.space, centre=placed.centre)
    notes = [Note(f"coordinates: {', '.join(coords)}"), *mark_notes, *placed.notes]
    if options.own_windows is not None:
        own = give_own_windows(patterns, partition.keys, partition.names, options, axes.crs)
        rows.drop_at(positions[order[own.left_out]], own.reason)
        patterns = own.patterns
        lost = own.lost
        notes = notes + own.notes
    if len(positions):
        rows.require_some()
    notes += warn_of_lost(lost, labels, partition.names)
    notes += [
        count_patterns(patterns, [*key_columns(options), *filter(None, [options.time])]),
        *twin_labels(labels),
    ]
    scan = _scan_others(table, options, partition)
    if purpose is not Purpose.PREDICTING and (options.label or options.outcome):
        notes += _advise(table, options, partition.keys, scan, np.bincount(owners, minlength=count) > 0)
    columns = with_roster(
        read_columns(table, scan.constant, options), roster.columns_for(partition.keys), notes
    )
    by_pattern = pattern_table(table, options, partition.keys, partition.period_names, columns)
    options = _check_pattern_columns(options, table, scan, list(by_pattern.columns), purpose)
    inside = float(1 - placed.outside.mean()) if placed.reason == OUTSIDE and len(positions) else 1.0
    file_defaults = FileDefaults(options.encoding, options.decimal, options.sheet, partition.phase, inside)
    patterns.read_with = freeze(options.reusable() | {"habits": asdict(file_defaults)})
    return Events(
        patterns=patterns,
        labels=labels,
        names=np.array(partition.names, dtype=object),
        groups=np.array([key[1] for key in partition.keys]) if options.group else None,
        periods=partition.periods,
        table=by_pattern,
        remarks=(*dict.fromkeys(table.notes), *rows.account(), *notes),
        options=options,
        dated=found.dated,
        lost=lost,
        resolution=placed.resolution,
        header=tuple(table.names),
    )


def _repeats(points: Array, marks: Marks, owners: Array) -> Array:
    """A mask of the sorted rows that are the same as the one before. Missing marks are alike."""
    same = owners[1:] == owners[:-1]
    for column in [*points.T, *marks.as_numbers()]:
        same &= (column[1:] == column[:-1]) | (np.isnan(column[1:]) & np.isnan(column[:-1]))
    return np.append(False, same)[: len(owners)]


def _check_pattern_columns(
    options: Options, table: Table, scan: Scan, found: list[str], purpose: Purpose
) -> Options:
    """The options, without an outcome that a table read for a model lacks."""
    if purpose is Purpose.PREDICTING and options.outcome:
        outcome = fold(options.pattern_columns[0])
        if outcome not in map(fold, [*found, *table.names]):
            options = options.changed(outcome=None)
    varying = [*(column.name for column in scan.varying.values()), *options.coords, *options.mark_columns]
    for name in options.pattern_columns:
        require_constant(name, varying, found, table.names)
    return options


def _scan_others(table: Table, options: Options, partition: _Partition) -> Scan:
    """The columns that are not the ids, the time, the coordinates or the marks."""
    marked = options.mark_columns
    used = [*key_columns(options), *filter(None, [options.time]), *options.coords, *marked]
    try:
        return scan_columns(table, other_positions(table, used), partition.owners, len(partition.keys))
    except (InputError, pa.ArrowException) as error:  # the patterns themselves are sound
        text = f"the unused columns cannot be read, so the table of patterns lacks them: {error}"
        table.notes.append(Note(text, Topic.WARNING))
        return Scan({}, {})


def _advise(table: Table, options: Options, keys: list[Key], scan: Scan, filled: Array) -> list[Note]:
    """Point out the columns without a role that look like subjects or marks."""
    unfit = {"", *map(fold, [*table.axes, *options.pattern_columns])}
    marks = advise_of_marks([c for _, c in sorted(scan.varying.items()) if fold(c.name) not in unfit])
    if options.group or not options.label:
        return marks
    constant = dict(scan.constant)
    if len(options.pattern) > 1 or options.time:  # one of several ids may still be a subject
        for position, part in id_positions(table, options).items():
            if part > 0:
                constant[position] = text_column([key[part] if part < len(key) else "" for key in keys])
    named = {
        table.names[p].strip(): constant[p] for p in sorted(constant) if fold(table.names[p]) not in unfit
    }
    return advise_of_subjects(named, np.array([key[0] for key in keys], object), filled) + marks


def _order(points: Array, marks: Marks, owners: Array, kept: Array, count: int) -> tuple[Array, Array]:
    """The `kept` rows by pattern, coordinates and marks, so that their given order does not matter; and
    offsets.
    """
    offsets = offsets_of(np.bincount(owners[kept], minlength=count))
    order = kept[np.argsort(owners[kept].astype(np.min_scalar_type(count)), kind="stable")]
    columns = [*marks.as_numbers(), *points.T[::-1]]
    for start, stop in zip(offsets.tolist(), offsets[1:].tolist(), strict=False):
        own = order[start:stop]
        order[start:stop] = own[np.lexsort([column[own] for column in columns])]
    return order, offsets
