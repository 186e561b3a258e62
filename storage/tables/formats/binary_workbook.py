"""Measuring an xlsb workbook, in which one far cell makes a sheet span billions."""

import zipfile
from pathlib import Path, PurePosixPath

from pointproc.storage.tables.formats.failures import parsing

_ROW = 0  # the type of the record that starts a row
_FILLED_CELLS = range(2, 12)  # the types of the records of values and formulas


def _number(content: bytes, start: int) -> tuple[int, int]:
    """A number of up to four bytes, with seven bits in each; and where it ends."""
    value = 0
    for place in range(4):
        value |= (content[start + place] & 0x7F) << 7 * place
        if content[start + place] < 0x80:
            break
    return value, start + place + 1


def _shape(content: bytes) -> list[int]:
    """A record is its type, its size and its data. That of a row or a cell starts with its index."""
    row = rows = columns = start = 0
    while start < len(content):
        kind, start = _number(content, start)
        size, start = _number(content, start)
        index = int.from_bytes(content[start : start + 4], "little")
        if kind == _ROW:
            row = index
        elif kind in _FILLED_CELLS:
            rows = max(rows, row + 1)
            columns = max(columns, index + 1)
        start += size
    return [rows, columns]


def sheet_shapes(path: Path) -> dict[str, list[int]]:
    """The numbers of rows and columns that each sheet spans, by the name of its part of the file."""
    with parsing("workbook"), zipfile.ZipFile(path) as archive:
        parts = (PurePosixPath(name) for name in archive.namelist())
        sheets = [part for part in parts if part.match("xl/worksheets/*.bin") and "Index" not in part.name]
        return {part.stem: _shape(archive.read(str(part))) for part in sheets}
