"""A pandas DataFrame."""

from typing import Any

import pandas as pd
import pyarrow as pa

from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Table, as_text


class Frame(Table):
    """Named levels of the index count as columns. Shapely geometries become WKB."""

    def __init__(self, frame: Any) -> None:
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self.frame = frame.reset_index(levels) if levels else frame
        self.names = [str(name) for name in self.frame.columns]
        self.notes = []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        return [_column(self.frame.iloc[:, position]) for position in positions]


class Joined(Table):
    """DataFrames side by side, each with the row that it gives to each of the table's; None if they match."""

    def __init__(self, parts: list[tuple[Any, Array | None]]) -> None:
        self._columns = [(frame[name], rows) for frame, rows in parts for name in frame.columns]
        self.names = [str(series.name) for series, _ in self._columns]
        self.notes = []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        chosen = (self._columns[position] for position in positions)
        return [_column(series) if rows is None else _column(series).take(rows) for series, rows in chosen]


def from_periods(series: Any) -> pa.ChunkedArray:
    """Arrow holds periods as bare counts. Months and years become text, and others their start."""
    name = series.dt.freq.name
    if name == "M" or name in ("Y-DEC", "A-DEC"):
        return _column(series.dt.strftime("%Y-%m" if name == "M" else "%Y"))
    return _column(series.dt.start_time)


def _column(series: Any) -> pa.ChunkedArray:
    if isinstance(series.dtype, pd.PeriodDtype):
        return from_periods(series)
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed types, huge numbers, or geometries
        values = series.to_numpy(dtype=object, na_value=None)
        shapes = all(value is None or hasattr(value, "wkb") for value in values)
        column = pa.array(
            [(value.wkb if value is not None else None) if shapes else as_text(value) for value in values]
        )
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])
