"""Pointing out the columns that the options leave unused, but that look like subjects or like marks."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, columns_at
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.notes import Note, Topic

_CELLS_AT_ONCE, _MOST_PASSES = 20_000_000, 5
_MOST_TYPES, _MOST_NAMED = 1000, 5


def _is_subject(values: Array, label_codes: Array) -> bool:
    """Given each pattern's value: each has one label and several patterns, and they are not
    just the labels.
    """
    _, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    pairs = len(np.unique(codes * (label_codes.max() + 1) + label_codes))
    return pairs == len(sizes) > len(np.unique(label_codes)) and float(np.median(sizes)) > 1


def _is_mark(column: Column, distinct: int, rows: int) -> bool:
    """For a column that varies within patterns: a quantity or a few types, and not an id or a date."""
    if column.looks_like_dates() or pa.types.is_temporal(column.values.type):
        return False
    if column.looks_numeric():
        whole = not pc.any(pc.match_substring_regex(column.cleaned()[:1000], r"[.,]\d*[1-9]")).as_py()
        return not whole or distinct < rows / 2
    return distinct <= min(_MOST_TYPES, rows / 5)


def plain_columns(table: Table, positions: list[int], at_once: int) -> Iterator[Column]:
    """Those that hold any words or numbers, loaded a few at a time."""
    for start in range(0, len(positions), at_once):
        yield from (c for c in columns_at(table, positions[start : start + at_once]) if c.first_values(1))


def advise(
    table: Table, used: Sequence[str], rows: Array, owners: Array, labels: Array, grouped: bool
) -> list[Note]:
    """`rows` are the positions of the rows in use, `owners` their patterns, and `labels` the patterns'
    labels.
    """
    taken = {"", *map(fold, used)}
    spare = [position for position, name in enumerate(table.names) if fold(name) not in taken]
    if not spare:
        return []
    at_once = max(1, _CELLS_AT_ONCE // (int(rows.max(initial=0)) + 1))
    filled, first = np.unique(owners, return_index=True)
    first_of_own = first[np.searchsorted(filled, owners)]
    label_codes = np.unique(labels[filled], return_inverse=True)[1]
    subjects, marks, notes = [], [], []
    for column in plain_columns(table, spare[: at_once * _MOST_PASSES] if len(rows) else [], at_once):
        plain = column.values.cast(pa.string())
        distinct = pc.unique(plain)
        codes = pc.index_in(plain, distinct).to_numpy()[rows]
        if (codes != codes[first_of_own]).any():
            marks += [column.name] * _is_mark(column, len(distinct), len(rows))
        elif not grouped and _is_subject(codes[first], label_codes):
            subjects.append(column.name)
    for name in subjects[:_MOST_NAMED]:
        notes.append(
            Note(
                f"{name} looks like a subject: each of its values has several patterns and one label. "
                f"Unless you give --group {name}, a method can score well by recognising subjects",
                Topic.WARNING,
                suggests=("group", name),
            )
        )
    if marks:
        listed = ",".join(marks[:_MOST_NAMED]) + ",…" * (len(marks) > _MOST_NAMED)
        notes.append(
            Note(
                f"unused columns look like marks, which the methods can learn from: --marks {listed}",
                suggests=("marks", ",".join(marks[:_MOST_NAMED])),
            )
        )
    if (skipped := len(spare) - at_once * _MOST_PASSES) > 0:
        notes.append(
            Note(f"{skipped:,} unused columns were not checked for subjects (--group) or marks (--marks)")
        )
    return notes
