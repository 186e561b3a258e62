"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import ColumnPiece, Needed, Table
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.features import DEGREES, FeatureCollection, read_crs
from pointproc.storage.tables.formats.frame import from_periods
from pointproc.storage.tables.formats.memory import check_memory, check_rows

_PERIOD = "pandas.period"
_GEOARROW = {
    "point": shapely.GeometryType.POINT,
    "multipoint": shapely.GeometryType.MULTIPOINT,
    "polygon": shapely.GeometryType.POLYGON,
    "multipolygon": shapely.GeometryType.MULTIPOLYGON,
}


def _storage(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.storage_type) if isinstance(column.type, pa.BaseExtensionType) else column


def _with_dates(column: pa.ChunkedArray, field: pa.Field) -> pa.ChunkedArray:
    """pandas writes periods as counts, with their length in the field's type or its metadata."""
    about = field.metadata or {}
    is_typed = getattr(field.type, "extension_name", None) == _PERIOD
    if not is_typed and about.get(b"ARROW:extension:name") != _PERIOD.encode():
        return column
    with parsing("column of periods"):
        length = field.type.freq if is_typed else json.loads(about[b"ARROW:extension:metadata"])["freq"]
        counts = pc.fill_null(_storage(column), pd.NaT.value).to_numpy()
        return from_periods(pd.Series(pd.PeriodIndex.from_ordinals(counts, freq=length)))


class Parquet(Table):
    def __init__(self, path: Path) -> None:
        self.file = pyarrow.parquet.ParquetFile(path)
        check_rows(self.file.metadata.num_rows)
        self.names = self.file.schema_arrow.names
        self.notes = []

    def _declared_bytes(self, names: list[str]) -> int:
        about = self.file.metadata
        leaves = [i for i in range(about.num_columns) if about.schema.column(i).path.split(".")[0] in names]
        chunks = (about.row_group(group).column(i) for group in range(about.num_row_groups) for i in leaves)
        return sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        names = [self.names[position] for position in positions]
        check_memory(self._declared_bytes(names), f"the columns {', '.join(names)}")
        table = self.file.read(names)
        return [_with_dates(table[name], table.field(name)) for name in names]

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        for position in filter(needed, positions):
            name = self.names[position]
            twin = self.names[:position].count(name)  # columns of one name come together
            start = 0
            for batch in self.file.iter_batches(columns=[name]):
                values = _with_dates(pa.chunked_array([batch.column(twin)]), batch.schema.field(twin))
                yield ColumnPiece(position, start, values)
                if not needed(position):
                    break
                start += len(batch)


def _from_geoarrow(column: pa.ChunkedArray, encoding: str) -> Array:
    """Lists, to any depth, of structs of coordinates."""
    if encoding not in _GEOARROW:
        raise InputError(f"its geometries are of the kind {encoding}, but must be points or polygons")
    cells = column.combine_chunks()
    offsets = []
    while not pa.types.is_struct(cells.type):
        offsets.append(np.append(0, pc.fill_null(pc.list_value_length(cells), 0).to_numpy().cumsum()))
        cells = pc.list_flatten(cells)
    axes = [axis for axis in "xyz" if cells.type.get_field_index(axis) >= 0]
    points = np.column_stack([pc.struct_field(cells, axis).to_numpy(zero_copy_only=False) for axis in axes])
    return shapely.from_ragged_array(_GEOARROW[encoding], points, tuple(reversed(offsets)))


def read_parquet(path: Path) -> Table | FeatureCollection:
    """A `FeatureCollection`, if the file declares a column of geometries."""
    table = Parquet(path)
    with parsing("GeoParquet file"):
        declared = json.loads((table.file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        if (name := declared.get("primary_column")) not in table.names:
            return table
        about = declared["columns"][name]
        column = _storage(table.load([table.names.index(name)])[0])
        if pa.types.is_nested(column.type):
            shapes = _from_geoarrow(column, about.get("encoding", "point").lower())
        else:
            shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False))
        return FeatureCollection(table, shapes, read_crs(about.get("crs", DEGREES)))
