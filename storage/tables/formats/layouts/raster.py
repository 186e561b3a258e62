"""Rasters: a row or a column for each trial, and a 0 or a 1 for each bin of time."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.axis_names import line_choices
from pointproc.storage.tables.columns.column import columns_at, load_columns
from pointproc.storage.tables.columns.header import LEAST_BINS, fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.layouts.numbered import NumberedColumns, about_rows, numbered_columns
from pointproc.storage.tables.formats.listed import listed_patterns
from pointproc.storage.tables.formats.memory import check_memory
from pointproc.storage.tables.notes import Note, Topic
from pointproc.windows import Box

_TIME_STEM = re.compile(r"(t|times?|bins?|ms|s|sec|samples?|frames?|x)?")
_TRAIN_STEM = re.compile(r"unit|neuron|cell|ch|chan|channel|trial|sweep|cluster|roi|n|u")
_UNNAMED_STEM = re.compile(r"column|v|var")
_EVEN = 0.02  # of a bin: the room for rounding in its edges
_MOST_IN_A_BIN = 20  # counts beyond this are some other measure


def _counts(table: Table, positions: list[int], most: int) -> Array | None:
    """Shape (rows, positions), NaN where blank; None unless all are whole numbers from 0 to `most`."""
    for tried in (positions[-1:], positions):  # one column rules out most tables
        columns = columns_at(table, tried)
        everywhere = np.ones(len(columns[0].values), dtype=bool)
        try:
            counts = np.column_stack([column.numbers(everywhere, None) for column in columns])
        except InputError:
            return None
        if not np.isin(counts[~np.isnan(counts)], np.arange(most + 1)).all():
            return None
        check_memory(3 * counts.nbytes * len(positions) / len(tried), "this raster")
    return counts


def _edges(starts: Array) -> Array | None:
    """Those of bins of one width."""
    if len(starts) < LEAST_BINS:
        return None
    width = (starts[-1] - starts[0]) / (len(starts) - 1)
    if not width > 0 or not np.allclose(np.diff(starts), width, rtol=_EVEN, atol=0):
        return None
    return np.append(starts, starts[-1] + width)


def _as_events(table: Table, about: pd.DataFrame, counts: Array, edges: Array, onsets: Array) -> Table:
    """`counts` and `onsets` have a row for each pattern. Blank bins at a row's ends were not observed."""
    seen = ~np.isnan(counts)
    firsts = seen.argmax(axis=1)
    lasts = counts.shape[1] - seen[:, ::-1].argmax(axis=1)
    kept = seen.any(axis=1)
    for row in np.flatnonzero(kept & (seen.sum(axis=1) < lasts - firsts))[:1]:
        raise InputError(
            f"{about.columns[0]} {about.iloc[row, 0]} of the raster has a blank bin among its others"
        )
    counts = np.nan_to_num(counts[kept]).astype(np.int64)
    owners, bins = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    points = pd.DataFrame({"t": (edges[bins] + edges[bins + 1]) / 2 - onsets[kept][owners]})
    windows = [
        Box([edges[first] - onset], [edges[last] - onset])
        for first, last, onset in zip(firsts[kept], lasts[kept], onsets[kept], strict=True)
    ]
    found = listed_patterns(about[kept], points, owners, ["t"], list(about.columns[:1]), windows)
    found.delimiter = table.delimiter
    text = f"read as a raster: each {about.columns[0]} is a pattern, and an event is the middle of its bin"
    found.notes = [*table.notes, Note(text)]
    if not kept.all():
        found.notes.append(
            Note(f"{np.count_nonzero(~kept):,} {about.columns[0]}(s) left out: every bin is blank")
        )
    return found


def _from_onsets(table: Table, about: pd.DataFrame, counts: Array, edges: Array, hints: Hints) -> Table:
    """A row's bins move with its events, so that none is taken for silence."""
    column = load_columns(table, [str(hints.onset)])[0]
    filled = np.isfinite(counts).sum(axis=1) > 0
    onsets = column.numbers(filled, hints.decimal, hints.usual_decimal)
    lacking = filled & np.isnan(onsets)
    if not (filled & ~lacking).any():
        raise InputError(f"--onset {column.name}: no trial has one")
    found = _as_events(table, about[~lacking], counts[~lacking], edges, onsets[~lacking])
    found.listing = found.listing and replace(found.listing, counts_from_onset=True)
    found.notes.append(Note(f"times count from {column.name}"))
    if lacking.any():
        found.notes.append(Note(f"{lacking.sum():,} pattern(s) left out: no {column.name}", Topic.WARNING))
    return found


def _by_rows(table: Table, bins: NumberedColumns, counts: Array, hints: Hints) -> Table | None:
    starts = bins.lows - bins.lows[0] if _UNNAMED_STEM.fullmatch(bins.stem) else bins.lows
    if (edges := _edges(starts)) is None:
        return None
    if bins.highs is not None and not np.allclose(bins.highs, edges[1:], atol=_EVEN * (edges[1] - edges[0])):
        raise InputError("the bins of this raster overlap or have gaps, so its events are not known")
    about = about_rows(table, bins, np.isfinite(counts).any(axis=1).cumsum())  # blank rows are not counted
    if hints.onset and table.has(hints.onset):
        return _from_onsets(table, about, counts, edges, hints)
    return _as_events(table, about, counts, edges, np.zeros(len(counts)))


def _by_columns(table: Table, trains: list[int], counts: Array, hints: Hints) -> Table | None:
    """Any other column must be an even clock."""
    others = [p for p, name in enumerate(table.names) if p not in trains and name.strip()]
    filled = np.isfinite(counts).sum(axis=1) > 0
    starts = np.arange(np.count_nonzero(filled), dtype=float)
    if others:
        clock = columns_at(table, others[:1])[0]
        if len(others) > 1 or not clock.looks_numeric():
            return None
        starts = clock.numbers(filled, hints.decimal, hints.usual_decimal)[filled]
    if (edges := _edges(starts)) is None:
        return None
    about = pd.DataFrame({"column": [table.names[position].strip() for position in trains]})
    return _as_events(table, about, counts[filled].T, edges, np.zeros(len(trains)))


def _beside_a_clock(table: Table, hints: Hints) -> Table | None:
    """Columns of any names, if the only other one is an even clock, and the options give them no role."""
    clocks = [name for (name,) in line_choices(table.names)]
    positions = [position for position, name in enumerate(table.names) if name.strip() and name not in clocks]
    has_role = any(fold(table.names[position]) in map(fold, hints.wanted) for position in positions)
    if len(clocks) != 1 or not positions or has_role:
        return None
    counts = _counts(table, positions, 1)
    return None if counts is None or not np.nansum(counts) else _by_columns(table, positions, counts, hints)


def _of_numbered(table: Table, numbered: NumberedColumns, hints: Hints) -> Table | None:
    """Bins that are named as times may hold larger counts too."""
    is_unnamed = bool(_UNNAMED_STEM.fullmatch(numbered.stem))
    is_timed = bool(_TIME_STEM.fullmatch(numbered.stem))
    others = [name for position, name in enumerate(table.names) if position not in numbered.positions]
    if not (is_unnamed or is_timed or _TRAIN_STEM.fullmatch(numbered.stem)):
        return None
    if is_unnamed and _counts(table, numbered.positions[:1], 1) is None:  # the first is a label, or a clock
        numbered = numbered._replace(positions=numbered.positions[1:], lows=numbered.lows[1:])
    if not numbered.positions or (
        is_timed and (len(numbered.positions) < LEAST_BINS or line_choices(others))
    ):
        return None
    most = _MOST_IN_A_BIN if is_timed and numbered.stem not in ("", "x") else 1
    if (counts := _counts(table, numbered.positions, most)) is None or not np.nansum(counts):
        return None
    if is_timed or (is_unnamed and counts.shape[1] >= len(counts)):
        found = _by_rows(table, numbered, counts, hints)
    else:
        found = _by_columns(table, numbered.positions, counts, hints)
    if found is not None and is_unnamed:
        found.notes.append(Note("the longer side of the raster was taken for time, in bins", Topic.WARNING))
    return found


def read_raster(table: Table, hints: Hints) -> Table | None:
    """None if the table is none."""
    numbered = numbered_columns(table.names)
    return (numbered and _of_numbered(table, numbered, hints)) or _beside_a_clock(table, hints)
