"""From a table of events to labelled patterns."""

import contextlib
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pointproc._types import Array, Json
from pointproc.errors import InputError, located
from pointproc.frozen import freeze
from pointproc.patterns import Patterns, offsets_of
from pointproc.storage.tables import periods as time_periods
from pointproc.storage.tables.column import natural_key
from pointproc.storage.tables.header import find_column, fold, guess_coordinates
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows, split_condition
from pointproc.storage.tables.sources import open_table
from pointproc.storage.tables.space import ordered_coordinates, place
from pointproc.storage.tables.table import Table

_MOST_PATTERNS = 10_000_000


@dataclass(frozen=True)
class Events:
    """A table's patterns, ordered by label, then id, then period.

    Attributes:
        patterns: The patterns.
        labels: Each one's label, as text; empty text without a label column.
        names: Each one's id or period.
        groups: Each one's value in the `group` column, or None.
        periods: Each one's period, counted from 0.
        remarks: What was left out, inferred or assumed.
        options: The options, with what was guessed filled in.
        dated: Whether the one coordinate is a date, as days since 1970.
    """

    patterns: Patterns
    labels: Array
    names: Array
    groups: Array | None
    periods: Array
    remarks: tuple[Note, ...]
    options: Options = field(repr=False)
    dated: bool = field(repr=False)

    @property
    def notes(self) -> list[str]:
        """The remarks as text."""
        return [note.text for note in self.remarks]

    @property
    def columns(self) -> Json:
        """The keywords of `read_patterns` that suit another such file."""
        return self.options.reusable()


@contextlib.contextmanager
def _reading(source: Any) -> Iterator[None]:
    with located(os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"):
        try:
            yield
        except (OSError, EOFError, zlib.error, pa.ArrowException) as error:
            raise InputError(f"cannot be read: {error}") from None


def read_events(source: Any, options: Options, *, later: bool = False) -> Events:
    """Read a table. A `later` one, read for a model, may lack the label, group and filter columns."""
    with _reading(source):
        table = _open(source, options, options.sheet)
        options = _without_absent(options, table, ("label", "group")) if later else options
        options = _with_usual_ids(options, table)
        taken = [*_key_columns(options), *filter(None, [options.time])]
        coords = list(options.coords or guess_coordinates(table.names, taken) or filter(None, [options.time]))
        if not coords:
            listed = ", ".join(table.names)
            raise InputError(f"no free column looks like a coordinate; name them with --coords: {listed}")
        if len(set(map(fold, coords))) < len(coords):
            raise InputError(f"--coords names a column twice: {', '.join(coords)}")
        coords, geographic = ordered_coordinates(coords, options.space)
        rows = Rows(table, _wanted(options) + coords, options, later)
        keys, codes = _keys(rows, options)
        rows.require_some()
    if options.roster is not None:
        keys = keys | {key: -1 for key in _roster(options) if key not in keys}
    with _reading(source):
        return _gather(rows, options, coords, geographic, keys, codes, later)


def _with_usual_ids(options: Options, table: Table) -> Options:
    """Take the columns ``pattern`` and ``label``, as `simulate` writes them, if no others are named."""
    names = set(map(fold, table.names))
    if options.pattern or options.time or "pattern" not in names:
        return options
    return replace(
        options, pattern=("pattern",), label=options.label or ("label" if "label" in names else None)
    )


def _key_columns(options: Options) -> list[str]:
    return [*filter(None, [options.label]), *options.ids]


def _wanted(options: Options) -> list[str]:
    return [
        *_key_columns(options),
        *filter(None, [options.time]),
        *(split_condition(c)[0] for c in options.where),
    ]


def _open(source: Any, options: Options, sheet: str | None) -> Table:
    return open_table(source, _wanted(options) + list(options.coords), options.encoding, sheet)


def _without_absent(options: Options, table: Table, optional: tuple[str, ...]) -> Options:
    """Drop the filters, and the `optional` options, whose columns the table lacks."""
    present = set(map(fold, table.names))
    lacking: Json = {name: None for name in optional if fold(getattr(options, name)) not in present}
    return replace(
        options, where=tuple(c for c in options.where if fold(split_condition(c)[0]) in present), **lacking
    )


def _keys(rows: Rows, options: Options) -> tuple[dict[tuple[str, ...], int], Array]:
    """Filter the rows; return the code of each distinct (label, ids…), and each row's code."""
    for condition in options.where:
        rows.apply(condition)
    parts = [rows.labels(options.label) if options.label else (np.zeros(rows.total, np.int32), [""])]
    parts += [rows.categories(name) for name in options.ids]
    codes = np.zeros(rows.total, dtype=np.int64)
    for part, names in parts:
        codes = pd.factorize(codes * len(names) + part)[0]
    examples = np.full(codes.max(initial=0) + 1, -1)
    examples[codes[rows.used]] = np.flatnonzero(rows.used)
    return {
        tuple(names[part[row]] for part, names in parts): codes[row] for row in examples if row >= 0
    }, codes


def _roster(options: Options) -> list[tuple[str, ...]]:
    with located("--roster"), _reading(options.roster):
        listed = replace(options, time=None, coords=())
        table = _open(options.roster, listed, None)
        listed = _without_absent(listed, table, ())
        if not _key_columns(listed):
            raise InputError("a roster needs --pattern to name its columns")
        return list(_keys(Rows(table, _wanted(listed), listed, lenient=True), listed)[0])


def _cut_periods(rows: Rows, options: Options) -> tuple[time_periods.Periods, Array, Array]:
    """The periods, each row's period, and the times. Rows outside the whole periods are left out."""
    assert options.time and options.every
    numeric = time_periods.is_numeric(options.every)
    times = rows.numbers(options.time) if numeric else rows.dates(options.time)
    rows.drop(np.isnan(times), f"no {options.time}")
    rows.require_some()
    periods = time_periods.cut(times, options.every, options.start, options.end)
    index, (first, *_, last) = periods.index(times), periods.names
    rows.drop(index < 0, f"before {first}" if options.start else f"in the part {periods.noun} before {first}")
    beyond = index >= len(periods.edges) - 1
    rows.drop(
        beyond, f"from {last} on" if options.end else f"in the part {periods.noun} from {last} on (see --end)"
    )
    return periods, index, times


def _read_points(rows: Rows, options: Options, coords: list[str], geographic: bool) -> tuple[Array, bool]:
    """The coordinates, and whether they are dates. The time column's place is left for `_gather` to fill."""
    cut = [fold(name) == fold(options.time) for name in coords]
    dated = len(coords) == 1 and not cut[0] and rows.column(coords[0]).looks_like_dates()
    points = np.zeros((rows.total, len(coords)))
    for axis, name in enumerate(coords):
        if dated:
            points[:, axis] = (rows.dates(name) - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        elif not cut[axis]:
            points[:, axis] = rows.numbers(name)
    rows.drop(np.isnan(points).sum(axis=1) > 0, "no coordinates")
    for axis, most in enumerate((540, 90) if geographic else ()):
        for row in np.flatnonzero((np.abs(points[:, axis]) > most) & rows.used):
            rule = "which is not in degrees; for planar units give --space plane"
            raise rows.column(coords[axis]).refuse(row, rule)
    return points, dated


def _gather(
    rows: Rows,
    options: Options,
    coords: list[str],
    geographic: bool,
    keys: dict[tuple[str, ...], int],
    codes: Array,
    later: bool,
) -> Events:
    ordered = sorted(keys, key=lambda key: [natural_key(part) for part in key])
    ranks = np.zeros(codes.max(initial=0) + 2, dtype=np.int64)
    ranks[[keys[key] for key in ordered]] = np.arange(len(ordered))
    owners, period_names = ranks[codes], [""]
    points, dated = _read_points(rows, options, coords, geographic)
    if options.time:
        periods, index, times = _cut_periods(rows, options)
        period_names = periods.names[:-1]
        owners = owners * len(period_names) + index
        for axis in (axis for axis, name in enumerate(coords) if fold(name) == fold(options.time)):
            points[:, axis] = periods.since_start(times, index)
        del index, times
    if (count := len(ordered) * len(period_names)) > _MOST_PATTERNS:
        raise InputError(f"that makes {count:,} patterns; check --label, --pattern and --every")
    if options.window is None:
        rows.require_some()
    rows.release()
    positions = np.flatnonzero(rows.used)
    points, owners = points[positions], owners[positions]
    placed = place(points, coords, geographic, options)
    outside = np.bincount(positions[placed.outside], minlength=rows.total) > 0
    if later:
        rows.drop(outside, "outside the training window", Topic.WARNING)
    else:
        rows.drop(outside, placed.reason)
    if len(positions):
        rows.require_some()
    patterns = _sorted_patterns(placed.points, owners, np.flatnonzero(~placed.outside), count, placed.window)
    labels = np.repeat(np.array([key[0] for key in ordered], dtype=object), len(period_names))
    names = [" ".join(filter(None, [*key[1:], period])) for key in ordered for period in period_names]
    found = [rows.table.names[find_column(name, rows.table.names)].strip() for name in coords]
    notes = [
        *map(Note, rows.table.notes),
        *rows.account(),
        Note(f"coordinates: {', '.join(found)}"),
        *placed.notes,
    ]
    notes += map(Note, _remarks(patterns, labels, [*_key_columns(options), *filter(None, [options.time])]))
    settled = replace(
        options, coords=tuple(found), space=placed.space, centre=placed.centre, date_order=rows.date_order
    )
    patterns.read_with = freeze(settled.reusable())
    return Events(
        patterns=patterns,
        labels=labels,
        names=np.array(names, dtype=object),
        groups=np.repeat([key[1] for key in ordered], len(period_names)) if options.group else None,
        periods=np.tile(np.arange(len(period_names)), len(ordered)),
        remarks=tuple(notes),
        options=settled,
        dated=dated,
    )


def _sorted_patterns(points: Array, owners: Array, kept: Array, count: int, window: Any) -> Patterns:
    """Each pattern's points in order of their coordinates, so that the order of the rows does not matter."""
    offsets = offsets_of(np.bincount(owners[kept], minlength=count))
    points = points.take(
        kept[np.argsort(owners[kept].astype(np.min_scalar_type(count)), kind="stable")], axis=0
    )
    for start, stop in zip(offsets.tolist(), offsets[1:].tolist(), strict=False):
        points[start:stop] = points[start:stop][np.lexsort(points[start:stop].T[::-1])]
    return Patterns(points, offsets, window)


def _remarks(patterns: Patterns, labels: Array, keys: list[str]) -> list[str]:
    empty, distinct = int((patterns.counts == 0).sum()), sorted(set(labels))
    counted = f"{len(patterns):,} pattern{'s' * (len(patterns) != 1)}, by {', '.join(keys)}"
    remarks = [counted if keys else "all rows form one pattern; --pattern or --where would part them"]
    remarks[0] += f"; {empty:,} empty" * bool(empty)
    spellings: dict[str, list[str]] = {}
    for label in distinct:
        spellings.setdefault(label.casefold(), []).append(label)
    twins = [group for group in spellings.values() if len(group) > 1]
    return remarks + [
        f"labels that differ only in case are separate; --merge '{'+'.join(g)}' joins them" for g in twins
    ]
