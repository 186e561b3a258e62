"""Column names: matching them loosely, finding the header row, and making names up where there is none."""

import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Array
from pointproc.storage.tables.notes import Note, Topic

LEAST_BINS = 8  # in a raster; fewer columns of 0 and 1 are flags
_LEAST_ORDERED = 6  # rows, for columns not to be in order by chance
HEAD_ROWS = 120  # among which the header is sought
UNIT = (
    r"( ?\(.*\)| ?\[.*\]| (m|km|cm|mm|um|μm|nm|ft|px|s|ms|sec|seconds|min|deg|dd|utc|coord|coordinate|pos))?"
)
LONGITUDE = re.compile(rf"(decimal ?)?(longitude|lon|lng|long){UNIT}")
LATITUDE = re.compile(rf"(decimal ?)?(latitude|lat){UNIT}")
X, Y, Z = (re.compile(rf"(pos )?({names}){UNIT}") for names in ("x|easting", "y|northing", "z"))
TIME = re.compile(rf"(t|(\w+ )?(time|times|timestamp|date|datetime)){UNIT}")
ID_NAME = re.compile(r"(^|[\W_])(?i:id)$|[a-z]I[Dd]$")
_FIGURE = re.compile(r"\s*([-+]?\.?\d|NaN|nan)([-+\d.,:/ eEtTzZ]|NaN|nan|(?<=,)NA)*")
Cells = Sequence[str]


@functools.lru_cache(maxsize=2**16)
def fold(name: object) -> str:
    """A name without its case, stray spaces, underscores, invisible characters or leading ``#``."""
    text = "".join(c for c in unicodedata.normalize("NFKC", str(name)) if unicodedata.category(c) != "Cf")
    return " ".join(re.sub(r"^\s*#+\s*(?=\w)", "", text).replace("_", " ").casefold().split())


def name_stem(name: str) -> str:
    """What numbered names, such as those of units, have in common: each number becomes ``#``."""
    return re.sub(r"\d+([a-z]$)?", "#", fold(name))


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
    """The columns' `names`, which may be `made_up`; the data starts at row `first`.

    Attributes:
        rows_above: How many rows before it look like the data.
        rival: The number of another row that heads some of the data.
    """

    score: HeaderScore
    first: int
    names: list[str]
    made_up: bool = False
    rows_above: int = 0
    rival: int | None = None

    def notes(self) -> list[Note]:
        """What to say once this header is chosen. A table with a rival one is refused."""
        if self.rival is not None:
            lines = " and ".join(map(str, sorted([self.rival, self.first])))
            raise InputError(
                f"rows {lines} are headers for different kinds of row, which are mixed below them; "
                "save each kind under its own header, in a file of its own"
            )
        if self.made_up:
            return [Note(f"there is no header, so the columns are called {', '.join(self.names[:4])}")]
        text = (
            f"{self.rows_above:,} rows above the header in row {self.first} look like data, but were not read"
        )
        return [Note(text, Topic.WARNING)] if self.rows_above > 1 else []


def _filled(rows: Iterable[Cells]) -> list[Cells]:
    return [row for row in rows if any(cell.strip() for cell in row)]


def _score(row: Cells, widths: list[int], wanted: set[str], figures: float) -> HeaderScore:
    cells = {fold(cell) for cell in row} - {""}
    filled = sorted(width for width in widths if width)
    spans = sum(bool(cell.strip()) for cell in row) >= (filled[len(filled) // 2] if filled else 0) - 1
    spans = spans and len(row) >= min(filled, default=0) - (len(row) > 1)
    counts = spans or len(cells) > 1
    usual = sum(any(p.fullmatch(cell) for p in (LONGITUDE, LATITUDE, X, Y, TIME)) for cell in cells)
    heads = spans and bool(cells) and not any(map(is_number_or_date, cells))
    return HeaderScore(len(cells & wanted) * counts, usual * counts, figures > 0, heads, figures, len(cells))


def _is_numbering(column: Cells) -> bool:
    """Whether it holds whole numbers in order, as ids do."""
    whole = all(re.fullmatch(r"\s*\d{1,15}", cell) for cell in column)
    return whole and len(column) > 4 and list(map(int, column)) == sorted(map(int, column))


def _ordered(columns: Sequence[Cells]) -> list[Array] | None:
    """Their numbers, if each column rises nearly throughout, as places on a plane do not."""
    try:
        values = [
            np.array([cell.replace(",", ".") for cell in own if cell.strip()], float) for own in columns
        ]
    except ValueError:
        return None
    values = [own[~np.isnan(own)] for own in values]
    rise = all(len(own) >= _LEAST_ORDERED and (np.diff(own) > 0).mean() > 0.9 for own in values)
    return values if rise else None


def _are_intervals(starts: Array, ends: Array) -> bool:
    """Whether each of the first is soon followed by the second, and they are not just a numbering."""
    if len(starts) != len(ends) or (np.diff(starts) == 1).all():
        return False
    return bool((ends >= starts).all() and np.median(ends - starts) < 2 * np.diff(starts).mean())


def made_up_names(rows: Sequence[Cells], wanted: set[str]) -> list[str]:
    """``t``, or ``x``, ``y`` and ``z``, if the columns are few and alike; otherwise ``column1`` and so on."""
    columns = list(zip(*(row for row in rows if len(row) == len(rows[0])), strict=True))
    numbered = [f"column{position + 1}" for position in range(len(columns))]
    is_binary = all(re.fullmatch(r"\s*[01](\.0*(e\+00)?)?\s*", cell) for column in columns for cell in column)
    if len(columns) > 3 or wanted.intersection(numbered) or (is_binary and len(rows) >= LEAST_BINS):
        return numbered
    if len(columns) > 1 and not wanted.issuperset("xy") and (times := _ordered(columns[:2])) is not None:
        return ["t", "end", *numbered[2:]] if _are_intervals(*times) else numbered
    plain = ["t"] if len(columns) == 1 else ["x", "y", "z"][: len(columns)]
    kinds = {all(re.fullmatch(r"\s*[-+]?\d+(\.0*(e\+00)?)?", cell) for cell in column) for column in columns}
    alike = len(kinds) == 1 and all(map(is_number_or_date, rows[0])) and not _is_numbering(columns[0])
    return plain if alike or len(plain) == 1 or wanted.issuperset(plain[:2]) else numbered


def _is_words(row: Cells) -> bool:
    return any(cell.strip() for cell in row) and not any(map(is_number_or_date, row))


def _clashes(names: Cells) -> int:
    folded = [name for name in map(fold, names) if name]
    return len(folded) - len(set(folded))


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _stacked(rows: Sequence[Cells], last: int) -> list[str]:
    """Names that repeat are told apart by the rows above, in which a blank continues the cell to its left."""
    names = list(rows[last])
    for row in rows[last - 1 :: -1] if last else ():
        if len(set(filter(str.strip, row))) < 2 or not _clashes(names) + ("" in names):
            break
        own = [cell.strip() for cell in [*row, *[""] * len(names)][: len(names)]]
        spread = itertools.accumulate(own, _or_left)
        counts = Counter(map(fold, names))
        joined = [
            f"{above} {name}".strip() if name.strip() and counts[fold(name)] > 1 else name
            for above, name in zip(spread, names, strict=True)
        ]
        if _clashes(names) and _clashes(joined) == _clashes(names):
            break
        is_merged = _is_words(row) and all(above or name for above, name in zip(own, names, strict=True))
        names = [name or (above if is_merged else "") for above, name in zip(own, joined, strict=True)]
    return names


def _continues(upper: Cells, lower: Cells) -> bool:
    """Whether the next row names the parts of this one's merged or repeated cells, as x and y."""
    cells = list(itertools.zip_longest(map(fold, upper), map(fold, lower), fillvalue=""))
    second_axes = [position for position, (_, below) in enumerate(cells) if position and _is_axis(below)]
    is_shared = [cells[position][0] in ("", cells[position - 1][0]) for position in second_axes]
    return _is_words(lower) and any(is_shared) and not any(_is_axis(above) for above, _ in cells)


def _is_axis(name: str) -> bool:
    return any(form.fullmatch(name) for form in (LONGITUDE, LATITUDE, X, Y)) or name.endswith((" x", " y"))


def _rival(rows: Sequence[Cells], best: int) -> int | None:
    """Another header that starts as this one does, where the data's first column names kinds of row."""
    widths = [max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0) for row in rows]
    data = [i for i in range(best + 1, len(rows)) if any(map(is_number_or_date, rows[i]))]
    kinds = {rows[i][0].strip() for i in data}
    if len(kinds) < 2 or any(map(is_number_or_date, kinds)):
        return None
    for other in range(data[0]):
        is_other = widths[other] > 2 and _is_words(rows[other]) and list(rows[other]) != list(rows[best])
        if is_other and fold(rows[other][0]) == fold(rows[best][0]) != "":
            stands_apart = any(width <= 1 for width in widths[min(other, best) : max(other, best)])
            own, its = ({rows[i][0] for i in data if widths[i] == widths[row]} for row in (best, other))
            if its and (stands_apart or (own and own.isdisjoint(its))):
                return other + 1
    return None


def _bins_header(rows: Sequence[Cells]) -> int | None:
    """The row whose last cells are rising numbers, above nothing but 0 and 1 there: a raster's times."""
    filled = [i for i, row in enumerate(rows) if sum(map(is_number_or_date, row)) >= LEAST_BINS]
    if len(filled) < 2 or _ordered([rows[filled[0]][-LEAST_BINS:]]) is None:
        return None
    below = {cell.strip() for i in filled[1:] for cell in rows[i][-LEAST_BINS:]}
    return filled[0] if below <= {"", "0", "1", "0.0", "1.0"} else None


def _is_remark(rows: Sequence[Cells], best: int, wanted: set[str]) -> bool:
    """Whether a row above numbers is a comment that does not fit them, or the options number the columns."""
    data = [row for row in rows[best + 1 :] if any(map(is_number_or_date, row))]
    if len(data) < 2 or not rows[best]:
        return False
    is_comment = rows[best][0].lstrip().startswith(("#", "%")) and len(rows[best]) != len(data[-1])
    return is_comment or any(re.fullmatch(r"column\d+", name) for name in wanted)


def find_header(rows: Sequence[Cells], wanted: Iterable[str]) -> Header | None:
    """Among a table's first rows; None if they are blank."""
    folded = set(map(fold, wanted))
    if not (last := _filled(rows)[-12:]):
        return None
    cells = [cell for row in last if not _is_words(row) for cell in row if cell.strip()]
    figures = sum(map(is_number_or_date, cells)) / max(len(cells), 1)
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    scores = [_score(row, widths[i + 1 : i + 12], folded, figures) for i, row in enumerate(rows)]
    shapes = [list(map(is_number_or_date, row)) for row in rows]
    for i, shape in enumerate(shapes):  # a T among the data is a cell's type, and not a name for time
        if scores[i].usual and any(shape) and shapes.count(shape) > 2:
            scores[i] = scores[i]._replace(usual=0)
    best = scores.index(max(scores))
    if (bins := _bins_header(rows)) is not None:
        return Header(scores[bins], bins + 1, list(rows[bins]))
    score = scores[best]
    if not score.wanted and not score.usual and _is_remark(rows, best, folded):
        best = max(i for i, shape in enumerate(shapes) if any(shape))
    if scores[best].wanted or scores[best].usual or not any(shapes[best]) or shapes.count(shapes[best]) < 2:
        is_continued = best + 1 < len(rows) and _continues(rows[best], rows[best + 1])
        lowest = best + is_continued
        data = next((shape for shape in shapes[lowest + 1 :] if sum(shape) > 1), None)
        above = shapes[:best].count(data) if data else 0
        return Header(scores[best], lowest + 1, _stacked(rows, lowest), False, above, _rival(rows, lowest))
    first = shapes.index(shapes[best])
    return Header(score, first, made_up_names(_filled(rows[first:]), folded), made_up=True)
