"""A pandas DataFrame."""

from typing import Any

import pyarrow as pa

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


def _column(series: Any) -> pa.ChunkedArray:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError):  # mixed types, or geometries
        values = series.to_numpy(dtype=object, na_value=None)
        shapes = all(value is None or hasattr(value, "wkb") for value in values)
        column = pa.array(
            [(value.wkb if value is not None else None) if shapes else as_text(value) for value in values]
        )
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])
