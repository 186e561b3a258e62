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
from pointproc.marks import Marks
from pointproc.patterns import Patterns, offsets_of
from pointproc.storage.tables.advice import advise
from pointproc.storage.tables.column import natural_key
from pointproc.storage.tables.coordinates import cut_periods, read_points
from pointproc.storage.tables.header import find_column, fold, guess_coordinates
from pointproc.storage.tables.marks import read_marks, split_mark
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.own_windows import give_own_windows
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


def read_events(source: Any, options: Options, *, later: bool = False, advising: bool = False) -> Events:
    """Read a table, and if `advising`, point out unused columns that may matter.

    A `later` table, read for a model, may lack the label, group and filter columns.
    """
    with _reading(source):
        table = _open(source, options, options.sheet)
        options = _without_absent(options, table, ("label", "group")) if later else options
        options = _with_usual_ids(options, table)
        marked = [split_mark(mark)[0] for mark in options.marks]
        taken = [*_key_columns(options), *filter(None, [options.time]), *marked]
        coords = list(options.coords or guess_coordinates(table.names, taken) or filter(None, [options.time]))
        if not coords:
            listed = ", ".join(table.names)
            raise InputError(f"no free column looks like a coordinate; name them with --coords: {listed}")
        if len(set(map(fold, coords))) < len(coords):
            raise InputError(f"--coords names a column twice: {', '.join(coords)}")
        coords, geographic = ordered_coordinates(coords, options.space)
        if clash := [name for name in marked if fold(name) in map(fold, _key_columns(options))]:
            raise InputError(f"{clash[0]} is the label or an id, so it cannot be a mark too")
        rows = Rows(table, _wanted(options) + coords + marked, options, later)
        keys, codes = _keys(rows, options)
        rows.require_some()
    if options.roster is not None:
        keys = keys | {key: -1 for key in _roster(options) if key not in keys}
    with _reading(source):
        return _gather(rows, options, coords, geographic, keys, codes, later, advising)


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


def _gather(
    rows: Rows,
    options: Options,
    coords: list[str],
    geographic: bool,
    keys: dict[tuple[str, ...], int],
    codes: Array,
    later: bool,
    advising: bool,
) -> Events:
    ordered = sorted(keys, key=lambda key: [natural_key(part) for part in key])
    ranks = np.zeros(codes.max(initial=0) + 2, dtype=np.int64)
    ranks[[keys[key] for key in ordered]] = np.arange(len(ordered))
    points, dated = read_points(rows, options, coords, geographic)
    owners, period_names = _part_by_period(rows, options, coords, points, ranks[codes])
    if (count := len(ordered) * len(period_names)) > _MOST_PATTERNS:
        raise InputError(f"that makes {count:,} patterns; check --label, --pattern and --every")
    if options.window is None:
        rows.require_some()
    marks, stated_marks, notes = read_marks(rows, options.marks)
    rows.release()
    pattern_keys = [key for key in ordered for _ in period_names]
    names = [" ".join(filter(None, [*key[1:], period])) for key in ordered for period in period_names]
    labels = np.array([key[0] for key in pattern_keys], dtype=object)

    positions = np.flatnonzero(rows.used)
    points, owners = points[positions], owners[positions]
    placed = place(points, coords, geographic, options)
    if later:
        rows.drop_at(positions[placed.outside], "outside the training window", Topic.WARNING)
    else:
        rows.drop_at(positions[placed.outside], placed.reason)
    order, offsets = _order(
        placed.points, marks.take(positions), owners, np.flatnonzero(~placed.outside), count
    )
    patterns = Patterns(
        placed.points.take(order, axis=0), offsets, placed.window, marks.take(positions[order])
    )
    found = tuple(rows.table.names[find_column(name, rows.table.names)].strip() for name in coords)
    options = replace(options, coords=found, marks=stated_marks, date_order=rows.date_order)
    options = replace(options, space=placed.space, centre=placed.centre)
    notes = [Note(f"coordinates: {', '.join(found)}"), *notes, *placed.notes]
    if options.own_windows is not None:
        own = give_own_windows(patterns, pattern_keys, names, options)
        rows.drop_at(positions[order[own.left_out]], own.reason)
        patterns, notes = own.patterns, notes + own.notes
    if len(positions):
        rows.require_some()
    notes += map(Note, _remarks(patterns, labels, [*_key_columns(options), *filter(None, [options.time])]))
    if advising and options.label:
        notes += advise(rows.table, _in_use(options), positions, owners, labels, bool(options.group))
    patterns.read_with = freeze(options.reusable())
    return Events(
        patterns=patterns,
        labels=labels,
        names=np.array(names, dtype=object),
        groups=np.array([key[1] for key in pattern_keys]) if options.group else None,
        periods=np.tile(np.arange(len(period_names)), len(ordered)),
        remarks=(*map(Note, rows.table.notes), *rows.account(), *notes),
        options=options,
        dated=dated,
    )


def _in_use(options: Options) -> list[str]:
    """The columns that have a role. One of several ids may still be a subject, so it is not among them."""
    sole_id = options.pattern if len(options.pattern) == 1 and not options.time else ()
    named = [options.label, options.group, options.time, *sole_id, *options.coords]
    return [*filter(None, named), *(split_mark(mark)[0] for mark in options.marks)]


def _part_by_period(
    rows: Rows, options: Options, coords: list[str], points: Array, owners: Array
) -> tuple[Array, list[str]]:
    """Each row's pattern, and the periods' names. A time among the `points` becomes the time into its period."""
    if not options.time:
        return owners, [""]
    periods, index, times = cut_periods(rows, options)
    for axis, name in enumerate(coords):
        if fold(name) == fold(options.time):
            points[:, axis] = periods.since_start(times, index)
    names = periods.names[:-1]
    return owners * len(names) + index, names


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
