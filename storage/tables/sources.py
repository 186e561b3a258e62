"""Opening a table by what it holds, whatever its name: text, xlsx, Parquet, GeoJSON or a DataFrame."""

import datetime
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import pyarrow as pa

from pointproc.errors import InputError, unknown
from pointproc.storage.tables.delimited import HEAD_ROWS, Delimited, open_bytes
from pointproc.storage.tables.header import header_merit
from pointproc.storage.tables.table import Table
from pointproc.storage.tables.text import decode, detect_encoding


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value)


class _Rows(Table):
    """Rows of Python values."""

    def __init__(self, names: list[str], rows: list[Any], noun: str, first: int) -> None:
        self.names, self.rows, self.noun, self.first, self.notes = names, rows, noun, first, []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        cells = ([_text(row[i]) if i < len(row) else "" for row in self.rows] for i in positions)
        return [pa.chunked_array([column], pa.string()) for column in cells]

    def place(self, row: int) -> str:
        return f"{self.noun} {row + self.first}"


class _Frame(Table):
    def __init__(self, frame: Any) -> None:
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self.frame = frame.reset_index(levels) if levels else frame
        self.names, self.notes = [str(name) for name in self.frame.columns], []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        return [self._column(self.frame.iloc[:, position]) for position in positions]

    @staticmethod
    def _column(series: Any) -> pa.ChunkedArray:
        try:
            column = pa.array(series, from_pandas=True)
        except pa.ArrowException:  # mixed types
            column = pa.array([_text(value) for value in series.astype(object).where(series.notna(), None)])
        return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


class _Parquet(Table):
    def __init__(self, path: Path) -> None:
        import pyarrow.parquet

        self.file = pyarrow.parquet.ParquetFile(path)
        self.names, self.notes = self.file.schema_arrow.names, []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        table = self.file.read([self.names[position] for position in positions])
        return [table[self.names[position]] for position in positions]


def _workbook(path: Path, wanted: list[str], sheet: str | None) -> Table:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError):
        raise InputError(
            "this is a zip archive but not an xlsx workbook; unpack it, or save it as xlsx"
        ) from None
    if sheet is not None and sheet not in book.sheetnames:
        raise unknown("sheet", sheet, book.sheetnames)
    found = []
    for page in book.worksheets if sheet is None else [book[sheet]]:
        page.reset_dimensions()
        head = [[_text(cell) for cell in row] for row in page.iter_rows(max_row=HEAD_ROWS, values_only=True)]
        if any(any(row) for row in head):
            merit, position = max((header_merit(head, i, wanted), -i) for i in range(len(head)))
            found.append((merit[:2], page, -position, head[-position]))
    best = [item for item in found if item[0] == max(merit for merit, *_ in found)]
    if len(best) != 1:
        names = ", ".join(item[1].title for item in best)
        raise InputError(
            f"the sheets {names} could each be meant; choose with --sheet" if best else "the file is empty"
        )
    _, page, position, names_found = best[0]
    return _Rows(
        names_found, list(page.iter_rows(min_row=position + 2, values_only=True)), "row", position + 2
    )


def is_json(path: Path, encoding: str | None = None) -> bool:
    """Whether the path is a file that starts as a JSON object does."""
    if not path.is_file():
        return False
    with open_bytes(path) as stream:
        head = stream.read(4096)
    return head.decode(detect_encoding(head, encoding), errors="ignore").lstrip().startswith("{")


def read_json(path: Path, encoding: str | None = None) -> Any:
    """A JSON file's content."""
    with open_bytes(path) as stream:
        try:
            return json.loads(decode(stream.read(), encoding))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid GeoJSON: {error}") from None


def _geojson(path: Path, encoding: str | None) -> Table:
    content = read_json(path, encoding)
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError("this JSON is not a GeoJSON collection of points")
    system = json.dumps(content.get("crs") or "CRS84")
    axes = ["longitude", "latitude"] if "CRS84" in system or "4326" in system else ["x", "y"]
    facts = [found if isinstance(found := feature.get("properties"), dict) else {} for feature in features]
    keys = [key for key in dict.fromkeys(key for item in facts for key in item) if key.casefold() not in axes]
    rows = []
    for number, (feature, item) in enumerate(zip(features, facts, strict=True), 1):
        geometry = feature.get("geometry") or {"type": "Point", "coordinates": []}
        if (
            not isinstance(geometry, dict)
            or geometry.get("type") != "Point"
            or not isinstance(geometry.get("coordinates"), list)
        ):
            raise InputError(f"feature {number} is not a Point; a polygon belongs in --window")
        rows.append([*(item.get(key) for key in keys), *geometry["coordinates"][:2]])
    return _Rows([*keys, *axes], rows, "feature", 1)


def open_table(source: Any, wanted: list[str], encoding: str | None, sheet: str | None) -> Table:
    """A DataFrame, or the table in a file; the `wanted` names help to find its header."""
    if hasattr(source, "iloc"):
        return _Frame(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a file's path or a DataFrame, not {type(source).__name__}")
    path = Path(source).expanduser()
    if not path.is_file():
        raise InputError("this is not a regular file" if path.exists() else "there is no such file")
    with open_bytes(path) as stream:
        head = stream.read(4096)
    if head.startswith(b"PAR1"):
        return _Parquet(path)
    if head.startswith(b"PK\x03\x04"):
        return _workbook(path, wanted, sheet)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file; save it as xlsx or CSV")
    if is_json(path, encoding):
        return _geojson(path, encoding)
    return Delimited(path, wanted, encoding)
