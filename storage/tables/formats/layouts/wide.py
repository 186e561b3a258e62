"""A column or a row for each unit or trial, which lists its times in order."""

import itertools
import re

import numpy as np
import pandas as pd

from pointproc._support.names import made_unique
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, columns_at
from pointproc.storage.tables.columns.header import fold, name_stem
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.layouts.numbered import about_rows, numbered_columns
from pointproc.storage.tables.formats.listed import listed_times
from pointproc.storage.tables.notes import Note

_LEAST_TIMES = 8  # in all; fewer may be in order by chance
_LEAST_LENGTHS = 3  # rows of only two lengths may just lack one value
_MOST_TIES = 0.1  # of the steps; a column with more is an id or a count
_INDEX_NAME = re.compile(r"|index|row|n|no|unnamed: 0")


def _numbers(column: Column, hints: Hints) -> Array:
    return column.numbers(np.ones(len(column.values), dtype=bool), hints.decimal, hints.usual_decimal)


def _train(values: Array) -> Array | None:
    """The times, if they are in order, and any blanks or zeros only fill up the end."""
    filled = np.flatnonzero(np.nan_to_num(values) != 0)
    times = values[: filled[-1] + 1 if len(filled) else 0]
    steps = np.diff(times)
    is_ordered = (steps >= 0).all() and np.count_nonzero(steps == 0) <= _MOST_TIES * len(steps)
    return times if is_ordered and not np.isnan(times).any() else None


def _are_alike(names: list[str], trains: list[Array]) -> bool:
    """Columns of one length may be the starts and stops of events, of which the last may have no stop."""
    sizes = list(map(len, trains))
    if max(sizes) - min(sizes) > 1:
        return True
    stems = set(map(name_stem, names))
    rows_are_ordered = bool((np.diff([train[: min(sizes)] for train in trains], axis=0) >= 0).all())
    return len(stems) == 1 and "#" in stems.pop() and not rows_are_ordered


def _may_be_train(column: Column, hints: Hints) -> bool:
    if not column.looks_numeric():
        return False
    values = _numbers(column, hints)
    return _train(values[~np.isnan(values)]) is not None


def read_columns_of_times(table: Table, hints: Hints) -> Table | None:
    """None if the table is not laid out so."""
    if len(table.names) < 2 or not _may_be_train(columns_at(table, [1])[0], hints):
        return None
    columns = columns_at(table, list(range(len(table.names))))
    if not all(column.looks_numeric() for column in columns):
        return None
    values = np.column_stack([_numbers(column, hints) for column in columns])
    values = values[np.isfinite(values).any(axis=1)]
    names = []
    trains = []
    for position, column in enumerate(columns):
        if (times := _train(values[:, position])) is None:
            return None
        is_index = position == 0 and _INDEX_NAME.fullmatch(fold(column.name)) and (np.diff(times) == 1).all()
        if not is_index and (column.name or len(times)):
            names.append(column.name or f"column{position + 1}")
            trains.append(times)
    if len(trains) < 2 or sum(map(len, trains)) < _LEAST_TIMES or not _are_alike(names, trains):
        return None
    about = pd.DataFrame({"column": made_unique(names)})
    if len(set(names)) < len(names):  # as when each column is headed by its class
        about["label"] = names
    found = listed_times(about, trains, ["column"])
    found.implied = {**found.implied, "label": "label" if "label" in about else None}
    found.notes = [*table.notes, Note(f"each of {len(names):,} columns lists the times of one pattern")]
    return found


def read_rows_of_times(table: Table, hints: Hints) -> Table | None:
    """Under a header such as ``trial, spike 1, spike 2``, with rows of several lengths; or else None."""
    numbered = numbered_columns(table.names)
    if numbered is None or len(numbered.positions) < _LEAST_LENGTHS:
        return None
    if not columns_at(table, numbered.positions[-1:])[0].cleaned().null_count:
        return None
    columns = columns_at(table, numbered.positions)
    if not all(column.looks_numeric() for column in columns):
        return None
    values = np.column_stack([_numbers(column, hints) for column in columns])
    trains = [train for row in values if (train := _train(row)) is not None]
    if len(trains) < len(values) or len(set(map(len, trains))) < _LEAST_LENGTHS:
        return None
    about = about_rows(table, numbered, np.arange(1, len(values) + 1))
    is_described = about.iloc[:, 1:].replace("", None).notna().any(axis=1).to_numpy()
    kept = is_described | (np.array(list(map(len, trains))) > 0)
    found = listed_times(about[kept], list(itertools.compress(trains, kept)), list(about.columns[:1]))
    found.delimiter = table.delimiter
    found.notes = [*table.notes, Note(f"each of {kept.sum():,} rows lists the times of one pattern")]
    return found
