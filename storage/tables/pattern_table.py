"""The table with a row for each pattern: its ids, and the columns that are constant within it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.errors import InputError
from pointproc._support.names import made_unique
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.columns.header import ID_NAME, find_column, fold, with_parts
from pointproc.storage.tables.columns.table import Cells, Table, as_text
from pointproc.storage.tables.keys import Key, key_columns
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options

PERIOD = "period"
_CODE = r"^0\d|^\d{16,}$"  # a leading zero, or more digits than a float keeps
_EXACT = 2**53  # floats hold every whole number below this


class PatternColumn(NamedTuple):
    """A value for each pattern: as `written` in its file, and as the `values` that this stands for."""

    name: str
    written: pa.ChunkedArray
    values: pd.Series

    def take(self, rows: Sequence[int | None]) -> "PatternColumn":
        """Some of its rows, None giving a missing value."""
        written = self.written.take(pa.array(rows, pa.int64()))
        values = self.values.reindex([-1 if row is None else row for row in rows])
        return PatternColumn(self.name, written, values.reset_index(drop=True))


def id_positions(table: Table, options: Options) -> dict[int, int]:
    """For the position of the label's column and each id's, the part of a `Key` that holds its value."""
    first = 0 if options.label else 1
    return {find_column(name, table.names): part for part, name in enumerate(key_columns(options), first)}


def other_positions(table: Table, used: Iterable[str]) -> list[int]:
    """Those of the columns that are not `used`, nor joined into one that is, as in ``Date,Time``."""
    taken = set()
    for name in with_parts(used):
        exact = [position for position, own in enumerate(table.names) if own.strip() == name.strip()]
        taken.update(exact or [p for p, own in enumerate(table.names) if fold(own) == fold(name)])
    return [position for position in range(len(table.names)) if position not in taken]


def _holds_quantities(column: Column) -> bool:
    """Whether text is numbers, and not ids, codes or dates that are written in digits."""
    if not column.looks_numeric() or ID_NAME.search(column.name):
        return False
    coded = pc.any(pc.match_substring_regex(column.values, _CODE)).as_py()
    return not (coded or column.looks_like_dates() or column.is_compact_dates())


def _from_text(name: str, written: pa.ChunkedArray, table: Table, options: Options) -> pd.Series:
    by_pattern = Cells([name], [], "pattern")  # so that an error does not blame a line of the file
    by_pattern.delimiter = table.delimiter
    column = Column(name, written, by_pattern)
    if written.null_count == len(written):
        return pd.Series(np.full(len(written), np.nan))
    if not column.first_values(1) or not _holds_quantities(column):
        return written.to_pandas()
    try:
        numbers = column.numbers(
            np.ones(len(written), dtype=bool), options.decimal, options.file_defaults.decimal
        )
    except InputError as error:
        table.notes.append(Note(f"{name} stays text in the table of patterns; {error}"))
        return written.to_pandas()
    whole = pc.all(pc.match_substring_regex(written, r"^[-+]?\d{1,15}$"), skip_nulls=False).as_py()
    return pd.Series(numbers.astype(np.int64) if whole else numbers)


def _values(name: str, written: pa.ChunkedArray, table: Table, options: Options) -> pd.Series:
    if pa.types.is_string(written.type):
        return _from_text(name, written, table, options)
    if pa.types.is_boolean(written.type) and written.null_count:
        return written.to_pandas().astype("boolean")
    if pa.types.is_integer(written.type) and written.null_count and pc.max(written).as_py() >= _EXACT:
        return written.cast(pa.string()).to_pandas()
    return written.to_pandas(date_as_object=False)


def read_columns(table: Table, constant: dict[int, pa.ChunkedArray], options: Options) -> list[PatternColumn]:
    """The constant columns of a scan. One with neither a name nor a value is only a spare delimiter."""
    columns = []
    for position, written in constant.items():
        name = table.names[position].strip()
        if name or written.null_count < len(written):
            name = name or f"column{position + 1}"
            columns.append(PatternColumn(name, written, _values(name, written, table, options)))
    return columns


def _as_text(column: PatternColumn) -> pd.Series:
    texts = [None if value is None else as_text(value) for value in column.written.to_pylist()]
    return pa.array(texts, pa.string()).to_pandas()


def _filled(own: PatternColumn, listed: PatternColumn, notes: list[Note]) -> PatternColumn:
    """A column of the events' file, with the roster's values where it has none."""
    first, second = own.values, listed.values
    if first.isna().all():
        return own._replace(values=second)
    if first.dtype != second.dtype and not all(map(pd.api.types.is_numeric_dtype, (first, second))):
        first, second = _as_text(own), _as_text(listed)
    if differing := int((first.notna() & second.notna() & (first != second)).sum()):
        notes.append(Note(f"the roster has another {own.name} for {differing:,} pattern(s); it was not used"))
    return own._replace(values=first.where(first.notna(), second))


def with_roster(
    own: list[PatternColumn], listed: list[PatternColumn], notes: list[Note]
) -> list[PatternColumn]:
    """The columns of the events' file and then the roster's; those of one name are joined."""
    columns = list(own)
    unmatched = {fold(column.name): position for position, column in reversed(list(enumerate(own)))}
    for column in listed:
        position = unmatched.pop(fold(column.name), None)
        if position is None:
            columns.append(column)
        else:
            columns[position] = _filled(own[position], column, notes)
    return columns


def pattern_table(
    table: Table, options: Options, keys: list[Key], periods: list[str] | None, columns: list[PatternColumn]
) -> pd.DataFrame:
    """The ids, any period, and the other `columns`. `keys` and `periods` have an item for each pattern."""
    parts = pd.DataFrame(keys).reindex(columns=range(1 + len(options.ids)))  # a roster may lack `file`
    named = [(table.names[p].strip(), parts[part]) for p, part in id_positions(table, options).items()]
    place = len(named)
    named += [(column.name, column.values) for column in columns]
    if periods is not None:
        named.append((PERIOD, pd.Series(periods)))  # named last, so that the file's columns keep their names
    unique = list(zip(made_unique([name for name, _ in named]), (values for _, values in named), strict=True))
    if periods is not None:
        unique.insert(place, unique.pop())
    return pd.DataFrame(dict(unique), index=pd.RangeIndex(len(keys)))
