"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import shapely

from pointproc._support.limits import check_limit
from pointproc.storage.tables.columns.table import ColumnPiece, Needed, Table
from pointproc.storage.tables.formats.features import FeatureCollection, read_crs


class Parquet(Table):
    def __init__(self, path: Path) -> None:
        self.file = pyarrow.parquet.ParquetFile(path)
        check_limit("ROWS", self.file.metadata.num_rows)
        self.names = self.file.schema_arrow.names
        self.notes = []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        table = self.file.read([self.names[position] for position in positions])
        return [table[self.names[position]] for position in positions]

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        for position in filter(needed, positions):
            name = self.names[position]
            twin = self.names[:position].count(name)  # columns of one name come together
            start = 0
            for batch in self.file.iter_batches(columns=[name]):
                yield ColumnPiece(position, start, pa.chunked_array([batch.column(twin)]))
                if not needed(position):
                    break
                start += len(batch)


def read_parquet(path: Path) -> Table | FeatureCollection:
    """A `FeatureCollection`, if the file declares a column of geometries."""
    table = Parquet(path)
    declared = json.loads((table.file.schema_arrow.metadata or {}).get(b"geo", "{}"))
    if (name := declared.get("primary_column")) not in table.names:
        return table
    column = table.load([table.names.index(name)])[0]
    if pa.types.is_struct(column.type):
        shapes = shapely.points(*(axis.to_numpy() for axis in column.flatten()[:3]))
    else:
        shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False))
    return FeatureCollection(table, shapes, read_crs(declared["columns"][name].get("crs", "OGC:CRS84")))
