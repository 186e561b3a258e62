"""Doubting guessed coordinates: a date or a clock more often says when a row was recorded than where."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pointproc._support.errors import InputError, shortened
from pointproc.storage.tables.columns.axis_names import lettered_pairs
from pointproc.storage.tables.columns.column import Column, as_plain
from pointproc.storage.tables.columns.header import ID_NAME, fold, with_parts
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.rows import Rows

_MOST_COLUMNS = 40
_LEAST_STEPS = 10
_EVEN = 1e-6  # of a step
_FORWARD = 0.8  # of the steps; the rest go back, as a clock does at each new trial
_COPY_NUMBER = re.compile(r"\.+\d+$")  # as pandas and R number a name that repeats
_SAMPLE = 2000  # rows
_FEW_VALUES = 0.25  # of the rows: whole numbers with fewer values are codes, and such dates name sessions


def _could_be_coordinate(column: Column) -> bool:
    if ID_NAME.search(column.name) or not column.first_values(1) or not column.looks_numeric():
        return False
    try:
        values = column.numbers(np.zeros(len(column.values), dtype=bool), None)
    except InputError:  # its decimal mark is in doubt
        return True
    values = values[np.isfinite(values)]
    distinct = len(np.unique(values))
    if (values % 1).any():
        return distinct > 2
    is_numbering = (
        distinct == len(values) and bool((np.diff(values) == 1).mean() > 0.5) if distinct > 1 else True
    )
    return not is_numbering and distinct > max(_FEW_VALUES * len(values), 2)


def _rivals(rows: Rows, taken: Iterable[str]) -> list[str]:
    table = rows.table
    used = {"", *map(fold, with_parts(taken))}
    free = (position for position, name in enumerate(table.names) if fold(name) not in used)
    waiting = set(itertools.islice(free, _MOST_COLUMNS))
    found = {}
    for piece in table.pieces(sorted(waiting), waiting.__contains__):
        waiting.discard(piece.position)
        column = Column(table.names[piece.position].strip(), as_plain(piece.values[:_SAMPLE]), table)
        if _could_be_coordinate(column):
            found[piece.position] = column.name
    return [found[position] for position in sorted(found)]


def warn_of_clock(rows: Rows, name: str) -> None:
    """For the one coordinate that was guessed. Even steps beside other columns are a signal's samples."""
    column = rows.column(name)
    if len(rows.table.names) == len(rows.columns) or not column.looks_numeric():
        return
    try:
        times = replace(column, values=column.values[:_SAMPLE]).numbers(
            rows.used[:_SAMPLE], rows.options.decimal
        )
    except InputError:  # it is refused when it is read in full
        return
    steps = np.diff(times[np.isfinite(times)])
    forward = steps[steps >= 0]
    rises = len(forward) >= max(_LEAST_STEPS, _FORWARD * len(steps)) and forward[0] > 0
    if rises and np.allclose(forward, forward[0], rtol=_EVEN, atol=0):
        text = f"{name} rises in even steps, so the rows may be samples or bins, and not events; see --where"
        rows.table.notes.append(Note(text, Topic.WARNING))


def warn_of_further_axes(table: Table, names: list[str]) -> None:
    """For guessed coordinates. Tables that lie side by side repeat their names."""
    numbered = [own.strip() for own in table.names if _COPY_NUMBER.search(own.strip())]
    copies = [own for own in numbered if _COPY_NUMBER.sub("", own) in names]
    if len(copies) >= len(names):
        text = (
            f"only {', '.join(names)} were read, and not {shortened(copies)}; "
            "if tables lie side by side, put them one below another, with a column that names each"
        )
        table.notes.append(Note(text, Topic.WARNING))


def refuse_doubtful_date(rows: Rows, name: str, dated: bool, taken: list[str]) -> None:
    """For the one coordinate that was guessed. A plain time, or one that is being cut, gets only a note."""
    is_cut = fold(name) == fold(rows.options.time)
    used = set(map(fold, with_parts([*taken, name])))
    pairs = lettered_pairs([own for own in rows.table.names if fold(own) not in used])
    if not (is_cut or dated or "date" in fold(name)):
        for pair in pairs[:1]:
            text = f'the coordinate is {name}; if the points have a place, give --coords "{",".join(pair)}"'
            rows.table.notes.append(Note(text, Topic.WARNING))
        return
    rivals = list(dict.fromkeys([*_rivals(rows, [*taken, name]), *itertools.chain(*pairs)]))
    if is_cut:
        if len(rivals) > 1:
            places = shortened(rivals)
            text = f"the coordinate is the time into each period; if {places} hold a place, give --coords"
            rows.table.notes.append(Note(text, Topic.WARNING))
        return
    sample = rows.column(name).values[:_SAMPLE]
    repeats = len(sample.unique()) < _FEW_VALUES * len(sample)
    if len(rivals) > 1 or (rivals and repeats):
        raise InputError(
            f"{name} is a date, and other columns could be the coordinates too; "
            f"choose with --coords among: {shortened([*rivals, name])}"
        )
