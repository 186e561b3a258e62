"""Measuring an OpenDocument spreadsheet, in which a few bytes can stand for millions of repeated cells."""

import zipfile
from pathlib import Path
from xml.parsers import expat

from pointproc.storage.tables.formats.failures import parsing

_CELLS = ("table:table-cell", "table:covered-table-cell")


class _Extents:
    """For each sheet, the last row and the last column that hold anything."""

    def __init__(self) -> None:
        self.sheets: dict[str, list[int]] = {}
        self._extent = [0, 0]
        self._row = 0
        self._column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._extent = self.sheets.setdefault(attributes.get("table:name", ""), [0, 0])
            self._row = 0
        elif tag == "table:table-row":
            self._row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._column = 0
        elif tag in _CELLS:
            self._column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._extent[:] = self._row, max(self._extent[1], self._column)


def sheet_shapes(path: Path) -> dict[str, list[int]]:
    """The numbers of rows and columns that each sheet spans."""
    extents = _Extents()
    parser = expat.ParserCreate()
    parser.StartElementHandler = extents.start
    with parsing("workbook"), zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        parser.ParseFile(content)
    return extents.sheets
