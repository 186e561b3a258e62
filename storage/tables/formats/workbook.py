"""Spreadsheets: xlsx through openpyxl, which streams its rows, and xls and ods through calamine."""

import io
import itertools
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pointproc._support.errors import InputError, unknown
from pointproc._support.limits import check_unpacked
from pointproc.storage.tables.columns.axis_names import spatial_choices
from pointproc.storage.tables.columns.header import HEAD_ROWS, Header, find_header
from pointproc.storage.tables.columns.table import Cells, Hints, Table, as_text
from pointproc.storage.tables.formats import binary_workbook, open_document
from pointproc.storage.tables.formats.headerless import doubt_rows
from pointproc.storage.tables.formats.memory import check_array
from pointproc.storage.tables.notes import Note

_CELL_BYTES = 64  # in calamine, and again in Python
_ROWS_AT_ONCE = 1000
_MOST_AXES = 3


class _Sheet(NamedTuple):
    """`rows` is None for a chart."""

    rows: Callable[[], Iterator[Sequence[Any]]] | None
    hidden: bool


def _xlsx_sheets(path: Path) -> dict[str, _Sheet]:
    import openpyxl

    def sheet(page: Any) -> _Sheet:
        if not hasattr(page, "iter_rows"):
            return _Sheet(None, False)
        page.reset_dimensions()
        return _Sheet(lambda: page.iter_rows(values_only=True), page.sheet_state != "visible")

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"this workbook is damaged: {error}") from None
    return {name: sheet(book[name]) for name in book.sheetnames}


def _other_sheets(path: Path) -> dict[str, _Sheet]:
    import python_calamine as calamine

    def sheet(about: Any) -> _Sheet:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            return _Sheet(None, False)
        rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        return _Sheet(lambda: iter(rows), about.visible != calamine.SheetVisibleEnum.Visible)

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        return {about.name: sheet(about) for about in book.sheets_metadata}
    except calamine.CalamineError as error:
        raise InputError(f"this workbook is protected or damaged ({error}); save it as xlsx or CSV") from None


def _fitness(header: Header) -> tuple[int, bool, bool, bool]:
    """Sheets that are alike in this could each be meant, whatever other columns they have."""
    score = header.score
    return score.wanted, bool(spatial_choices(header.names)), score.usual > 0, score.has_figures


def _choose(sheets: dict[str, _Sheet], hints: Hints) -> tuple[str, Header]:
    if hints.sheet is not None and hints.sheet not in sheets:
        raise unknown("sheet", hints.sheet, sheets)
    if hints.sheet is not None and sheets[hints.sheet].rows is None:
        raise InputError(
            f"the sheet {hints.sheet} is a chart, and holds no table; choose another with --sheet"
        )
    headers = {}
    for name, (rows, hidden) in sheets.items():
        if rows and (name == hints.sheet or (hints.sheet is None and not hidden)):
            head = [list(map(as_text, row)) for row in itertools.islice(rows(), HEAD_ROWS)]
            if header := find_header(head, hints.wanted):
                headers[name] = header
    if not headers:
        raise InputError("the file is empty")
    fittest = max(map(_fitness, headers.values()))
    best = [name for name, header in headers.items() if _fitness(header) == fittest]
    best = [name for name in best if name == hints.usual_sheet] or best
    if len(best) > 1:
        raise InputError(f"the sheets {', '.join(best)} could each be meant; choose with --sheet")
    return best[0], headers[best[0]]


def _gathered(rows: Iterator[Sequence[Any]], stored: int) -> list[Sequence[Any]]:
    """A row is as long as its last cell is far, so a small file can hold very many blanks."""
    gathered: list[Sequence[Any]] = []
    cells = 0
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        gathered += batch
        cells += sum(map(len, batch))
        check_unpacked(8 * cells, stored)
    return gathered


def read_workbook(path: Path, hints: Hints, members: Collection[str]) -> Table:
    """The sheet that is named, or else the only one that suits the options. `members` are those of a zip."""
    stored = path.stat().st_size
    for member, kind in (("content.xml", open_document), ("xl/workbook.bin", binary_workbook)):
        for name, shape in kind.sheet_shapes(path).items() if member in members else ():
            check_array(f"the sheet {name}", shape, _CELL_BYTES, stored)
    sheets = _xlsx_sheets(path) if "xl/workbook.xml" in members else _other_sheets(path)
    name, header = _choose(sheets, hints)
    rows = sheets[name].rows
    assert rows is not None
    body = _gathered(itertools.islice(rows(), header.first, None), stored)
    table = Cells(header.names, body, "row", header.first + 1)
    table.notes.append(Note(f"sheet: {name}"))
    table.notes += header.notes()
    if header.made_up and hints.is_of_events and len(header.names) <= _MOST_AXES:
        table.notes += doubt_rows(table.load(list(range(len(header.names)))))
    return table
