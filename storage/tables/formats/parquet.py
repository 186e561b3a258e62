"""Parquet and GeoParquet."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import shapely

from pointproc._support.limits import check_limit
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.features import Features, read_crs


class Parquet(Table):
    def __init__(self, path: Path) -> None:
        self.file = pyarrow.parquet.ParquetFile(path)
        check_limit("ROWS", self.file.metadata.num_rows)
        self.names, self.notes = self.file.schema_arrow.names, []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        table = self.file.read([self.names[position] for position in positions])
        return [table[self.names[position]] for position in positions]


def read_parquet(path: Path) -> Table | Features:
    """Features, if the file declares a column of geometries."""
    table = Parquet(path)
    declared = json.loads((table.file.schema_arrow.metadata or {}).get(b"geo", "{}"))
    if (name := declared.get("primary_column")) not in table.names:
        return table
    column = table.load([table.names.index(name)])[0]
    if pa.types.is_struct(column.type):
        shapes = shapely.points(*(axis.to_numpy() for axis in column.flatten()[:3]))
    else:
        shapes = shapely.from_wkb(column.to_numpy(zero_copy_only=False))
    return Features(table, shapes, read_crs(declared["columns"][name].get("crs", "OGC:CRS84")))
