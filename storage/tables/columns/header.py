"""Column names: matching them loosely, finding the header row, and making names up where there is none."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pointproc._support.errors import InputError, unknown
from pointproc.storage.tables.notes import Note

HEAD_ROWS = 120  # among which the header is sought
UNIT = (
    r"( ?\(.*\)| ?\[.*\]| (m|km|cm|mm|um|μm|nm|ft|px|s|ms|sec|seconds|min|deg|dd|utc|coord|coordinate|pos))?"
)
LONGITUDE = re.compile(rf"(decimal ?)?(longitude|lon|lng|long){UNIT}")
LATITUDE = re.compile(rf"(decimal ?)?(latitude|lat){UNIT}")
X, Y, Z = (re.compile(rf"(pos )?({names}){UNIT}") for names in ("x|easting", "y|northing", "z"))
TIME = re.compile(rf"(t|(\w+ )?(time|times|timestamp|date|datetime)){UNIT}")
_FIGURE = re.compile(r"\s*[-+]?\.?\d[-+\d.,:/ eEtTzZ]*")
Cells = Sequence[str]


@functools.lru_cache(maxsize=2**16)
def fold(name: object) -> str:
    """A name without its case, stray spaces, underscores, invisible characters or leading ``#``."""
    text = "".join(c for c in unicodedata.normalize("NFKC", str(name)) if unicodedata.category(c) != "Cf")
    return " ".join(re.sub(r"^\s*#+\s*(?=\w)", "", text).replace("_", " ").casefold().split())


def with_parts(names: Iterable[str]) -> list[str]:
    """The names, and the columns that any such as ``Date,Time`` is joined from."""
    return [part for name in names for part in (name, *name.split(","))]


def find_column(wanted: str, names: Sequence[str]) -> int:
    """The position of a column; an exact match beats a loose one."""
    for same in (lambda name: name.strip() == wanted.strip(), lambda name: fold(name) == fold(wanted)):
        found = [position for position, name in enumerate(names) if same(name)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {wanted!r}; rename all but one")
        if found:
            return found[0]
    raise unknown("column", wanted, (name.strip() for name in names if name.strip()))


def is_number_or_date(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return bool(_FIGURE.fullmatch(cell))


class HeaderScore(NamedTuple):
    """How much a row looks like the header, rather than a title or data; greater is better.

    Attributes:
        wanted, usual: How many of its cells the options name, and how many are usual names of coordinates.
        has_figures, figures: Whether, and in what share, the table's last cells are figures, as it is split.
        heads: Whether it is all words, and as wide as the rows below.
    """

    wanted: int
    usual: int
    has_figures: bool
    heads: bool
    figures: float
    cells: int


class Header(NamedTuple):
    """The columns' `names`, which may be `made_up`; the data starts at row `first`."""

    score: HeaderScore
    first: int
    names: list[str]
    made_up: bool = False

    @property
    def notes(self) -> list[Note]:
        text = f"there is no header, so the columns are called {', '.join(self.names[:4])}"
        return [Note(text)] if self.made_up else []


def _filled(rows: Iterable[Cells]) -> list[Cells]:
    return [row for row in rows if any(cell.strip() for cell in row)]


def _score(row: Cells, widths: list[int], wanted: set[str], figures: float) -> HeaderScore:
    cells = {fold(cell) for cell in row} - {""}
    filled = sorted(width for width in widths if width)
    spans = len(cells) >= (filled[len(filled) // 2] if filled else 0) - 1
    spans = spans and len(row) >= min(filled, default=0) - (len(row) > 1)
    counts = spans or len(cells) > 1
    usual = sum(any(p.fullmatch(cell) for p in (LONGITUDE, LATITUDE, X, Y, TIME)) for cell in cells)
    heads = spans and bool(cells) and not any(map(is_number_or_date, cells))
    return HeaderScore(len(cells & wanted) * counts, usual * counts, figures > 0, heads, figures, len(cells))


def _is_numbering(column: Cells) -> bool:
    """Whether it holds whole numbers in order, as ids do."""
    whole = all(re.fullmatch(r"\s*\d{1,15}", cell) for cell in column)
    return whole and len(column) > 4 and list(map(int, column)) == sorted(map(int, column))


def _made_up_names(rows: list[Cells], wanted: set[str]) -> list[str]:
    """``t``, or ``x``, ``y`` and ``z``, if the columns are few and alike; otherwise ``column1`` and so on."""
    columns = list(zip(*(row for row in rows if len(row) == len(rows[0])), strict=True))
    numbered = [f"column{position + 1}" for position in range(len(columns))]
    if len(columns) > 3 or wanted.intersection(numbered):
        return numbered
    plain = ["t"] if len(columns) == 1 else ["x", "y", "z"][: len(columns)]
    kinds = {all(re.fullmatch(r"\s*[-+]?\d+(\.0*(e\+00)?)?", cell) for cell in column) for column in columns}
    alike = len(kinds) == 1 and all(map(is_number_or_date, rows[0])) and not _is_numbering(columns[0])
    return plain if alike or len(plain) == 1 or wanted.issuperset(plain[:2]) else numbered


def find_header(rows: Sequence[Cells], wanted: Iterable[str]) -> Header | None:
    """Among a table's first rows; None if they are blank."""
    folded = set(map(fold, wanted))
    last = [cell for row in _filled(rows)[-12:] for cell in row]
    if not last:
        return None
    figures = sum(map(is_number_or_date, last)) / len(last)
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    scores = [_score(row, widths[i + 1 : i + 12], folded, figures) for i, row in enumerate(rows)]
    shapes = [list(map(is_number_or_date, row)) for row in rows]
    for i, shape in enumerate(shapes):  # a T among the data is a cell's type, and not a name for time
        if scores[i].usual and any(shape) and shapes.count(shape) > 2:
            scores[i] = scores[i]._replace(usual=0)
    best = scores.index(max(scores))
    if scores[best].wanted or scores[best].usual or not any(shapes[best]) or shapes.count(shapes[best]) < 2:
        return Header(scores[best], best + 1, list(rows[best]))
    first = shapes.index(shapes[best])
    return Header(scores[best], first, _made_up_names(_filled(rows[first:]), folded), made_up=True)
