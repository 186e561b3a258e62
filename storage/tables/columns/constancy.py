"""Finding the columns that are constant within each pattern, in one pass and with little memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import MISSING_NAMES, Column, as_plain, holds
from pointproc.storage.tables.columns.table import ColumnPiece, Table, as_text, text_column

NO_PATTERN = -1  # the owner of a row that is left out
_ROWS_AT_ONCE = 2**17  # enough to judge a column that varies by, and few enough to rule it out cheaply
_LISTS_AT_ONCE = 1000  # fewer, since each is turned into text in Python
_BLANKS = pa.array(["", *MISSING_NAMES])


class Scan(NamedTuple):
    """Columns by their positions in a table.

    Attributes:
        constant: The value in each pattern, null where it has none.
        varying: For each of the others, some rows among which it was seen to vary.
        owners: The patterns of those rows.
    """

    constant: dict[int, pa.ChunkedArray]
    varying: dict[int, Column]
    owners: dict[int, Array]


class _PatternValues:
    """The value that one column has shown so far in each pattern."""

    def __init__(self, patterns: int) -> None:
        self._values = np.full(patterns, None, dtype=object)
        self._types: set[pa.DataType] = set()

    def add(self, cells: pa.ChunkedArray, owners: Array) -> bool:
        """Take in some rows, unless a pattern then has two values. Blank cells are passed over."""
        encoded = _comparable(cells).combine_chunks().dictionary_encode()
        distinct = _without_blanks(encoded.dictionary).dictionary_encode()
        codes = pc.fill_null(distinct.indices.take(encoded.indices), -1).to_numpy()
        filled = codes >= 0
        codes = codes[filled]
        owners = owners[filled]
        by_pattern = np.full(len(self._values), -1, dtype=codes.dtype)
        by_pattern[owners] = codes
        if (by_pattern[owners] != codes).any():
            return False
        patterns = np.flatnonzero(by_pattern >= 0)
        values = np.array(distinct.dictionary.to_pylist(), dtype=object)[by_pattern[patterns]]
        before = self._values[patterns]
        if (np.not_equal(before, None) & (before != values)).any():  # type: ignore[call-overload]
            return False
        self._values[patterns] = values
        if len(patterns):
            self._types.add(distinct.dictionary.type)
        return True

    def column(self) -> pa.ChunkedArray:
        """In the column's own type; if several files disagree on that, as text."""
        if len(self._types) == 1:
            return pa.chunked_array([pa.array(self._values, *self._types)])
        return pa.chunked_array([[None if v is None else as_text(v) for v in self._values]], pa.string())


def _is_compound(kind: pa.DataType) -> bool:
    return pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)


def _comparable(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """In a type whose values Arrow can tell apart."""
    kind = cells.type
    if _is_compound(kind):
        return text_column([as_text(cell) for cell in cells.to_pylist()])
    if pa.types.is_dictionary(kind):
        return cells.cast(kind.value_type)
    if pa.types.is_null(kind):
        return cells.cast(pa.string())
    return cells.cast(pa.float32()) if pa.types.is_float16(kind) else cells


def _without_blanks(values: pa.Array) -> pa.Array:
    """Text is trimmed, and whatever stands for a missing value is null."""
    if pa.types.is_floating(values.type):
        return pc.if_else(holds(pc.is_nan(values)), None, values)
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        text = pc.utf8_trim_whitespace(values.cast(pa.string()))
        return pc.if_else(pc.is_in(text, _BLANKS), None, text)
    return values


def _rows_in_patterns(piece: ColumnPiece, owners: Array) -> Iterator[tuple[pa.ChunkedArray, Array]]:
    """A piece's cells that belong to some pattern, and their owners, a slice at a time."""
    step = _LISTS_AT_ONCE if _is_compound(piece.values.type) else _ROWS_AT_ONCE
    for start in range(0, len(piece.values), step):
        cells = as_plain(piece.values[start : start + step])
        own = owners[piece.start + start :][: len(cells)]
        kept = own != NO_PATTERN
        if kept.all():
            yield cells, own
        elif kept.any():
            yield cells.filter(kept), own[kept]


def scan_columns(table: Table, positions: list[int], owners: Array, patterns: int) -> Scan:
    """Sort columns into the constant and the varying. `owners` has the pattern of each of the table's rows.

    A column is read no further once it has varied.
    """
    constant = {position: _PatternValues(patterns) for position in positions}
    varying: dict[int, Column] = {}
    sampled: dict[int, Array] = {}
    for piece in table.pieces(positions, constant.__contains__):
        for cells, own in _rows_in_patterns(piece, owners):
            if not constant[piece.position].add(cells, own):
                del constant[piece.position]
                sample = pa.chunked_array([pa.concat_arrays(cells.chunks)])  # a copy, to free the rest
                varying[piece.position] = Column(table.names[piece.position].strip(), sample, table)
                sampled[piece.position] = own
                break
    return Scan({position: values.column() for position, values in constant.items()}, varying, sampled)
