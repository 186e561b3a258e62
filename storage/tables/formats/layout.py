"""How a text file is laid out: what parts its fields, and where its data starts."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable
from typing import Any, NamedTuple

from pointproc._support.errors import InputError
from pointproc._support.limits import limit
from pointproc.storage.tables.columns.header import HEAD_ROWS, Header, find_header, fold, is_number_or_date

BLANKS = " "  # as a delimiter, any run of spaces and tabs
_LAST_ROWS = 25  # of those that are examined, which show the width of the data
_TWO_NUMBERS = re.compile(r"(^|\t) *[-+]?[\d.]+(e[-+]?\d+)? +[-+]?[\d.]+(e[-+]?\d+)?( |\t|$)", re.IGNORECASE)
_LISTED_NAME = re.compile(
    r"#\s+(?P<number>\d{1,4})\s+(?P<name>[A-Za-z]\S*)|_(?P<tag>\S+)\s+#(?P<place>\d{1,4})"
)
COMMENT = re.compile(r"^\s*#\s+")
_STAMP = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+[ T]+\d+:\S+( ?[ap]m)?( [a-z]+| [-+]\d+)?\s*", re.IGNORECASE)
_ID = re.compile(r"|n|no|nr|#|.*(id|index|num|number|frame|trial|row|cell|object|pattern|label)")


class TextLayout(NamedTuple):
    """With `row_names`, each row starts with a field that the header lacks, as R writes it."""

    delimiter: str
    header: Header
    row_names: bool


def _uncommented(line: str) -> str:
    """A comment may be the header. One with numbers is a note or a struck-out row, so it is blank."""
    text = line.replace("\t", " ").strip()
    if not COMMENT.match(text):
        return text
    return "" if any(map(is_number_or_date, text.split())) else COMMENT.sub("", text)


def split(lines: Iterable[str], delimiter: str, quoted: bool = True) -> Any:
    """A `csv.reader` of the lines."""
    csv.field_size_limit(max(csv.field_size_limit(), int(min(limit("LINE_BYTES"), 2**31 - 1))))
    if delimiter == BLANKS:
        lines = map(_uncommented, lines)
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quoting=quoting)


def unwrapped(row: list[str], delimiter: str, width: int | None = None) -> list[str]:
    """A spreadsheet that took a whole line for one cell writes it back in quotation marks.

    Such a row is parted again, if that gives it the `width`.
    """
    if not row or delimiter not in row[0] or any(row[1:]) or row[0].startswith(("(", "[")):
        return row
    parts = next(split([row[0].replace("\n", " ").replace("\r", " ")], delimiter))
    return parts if delimiter != BLANKS and width in (None, len(parts)) else row


def _fits(header: Header | None, rows: list[list[str]]) -> bool:
    """Whether it has real names, and as many as the rows below have fields."""
    widths = {len(row) for row in rows[header.first :] if any(row)} if header else set()
    return header is not None and not header.made_up and widths == {len(header.names)} != {1}


def _without_preamble(rows: list[list[str]], lines: list[str]) -> list[list[str]]:
    """Parted by blanks, a line of prose has any number of fields. It is not the header unless that fits."""
    widths = [len(row) for row in rows if row]
    width = statistics.mode(widths[::-1][:_LAST_ROWS])
    first = next(i for i, row in enumerate(rows) if len(row) == width)
    if not any(map(is_number_or_date, rows[first])):
        return rows
    lacks_row_names = [
        len(row) == width - 1 and not COMMENT.match(line) for row, line in zip(rows, lines, strict=False)
    ]
    return [row if i >= first or lacks_row_names[i] else [] for i, row in enumerate(rows)]


def _with_listed_names(header: Header, lines: list[str]) -> Header:
    """A preamble may give each column a line of its own, as ``# 2 X_IMAGE`` or ``_rlnCoordinateX #2``."""
    matches = filter(None, map(_LISTED_NAME.match, lines[: header.first]))
    listed = {int(match["number"] or match["place"]): match["name"] or match["tag"] for match in matches}
    if not header.made_up or list(listed) != list(range(1, len(header.names) + 1)):
        return header
    return header._replace(names=list(listed.values()), made_up=False)


def _has_row_names(header: Header, body: list[list[str]], delimiter: str, last_line: str) -> bool:
    """A field too many in every row could also be a spare delimiter, or an unquoted one."""
    firsts = [row[0] for row in body]
    wide = len(body) > 1 and all(len(row) == len(header.names) + 1 for row in body)
    if header.made_up or not wide or len(set(firsts)) < len(firsts):
        return False
    counted = firsts == [str(number + 1) for number in range(len(firsts))]
    if any(row[-1].strip() for row in body):
        return counted or last_line.startswith('"') or delimiter in ("\t", BLANKS)
    return bool(re.match(r'"\d+"', last_line)) or (counted and not _ID.fullmatch(fold(header.names[0])))


def _tried(lines: list[str], delimiter: str, wanted: Iterable[str]) -> tuple[TextLayout, float] | None:
    """The layout with one delimiter, and its rows' usual number of fields."""
    try:
        rows = list(itertools.islice(split(lines, delimiter), HEAD_ROWS))
    except csv.Error as error:
        raise InputError(f"this is not a table, or a quotation mark is never closed: {error}") from None
    parted = [unwrapped(row, delimiter) for row in rows]
    if parted != rows and _fits(find_header(parted, wanted), parted):
        rows = parted
    if delimiter == BLANKS and any(rows):
        rows = _without_preamble(rows, lines)
    if (header := find_header(rows, wanted)) is None:
        return None
    if not set(map(fold, wanted)).intersection(header.names):
        header = _with_listed_names(header, lines)
    body = [row for row in rows[header.first :] if any(row)]
    last_line = next(line for line in reversed(lines[:HEAD_ROWS]) if line.strip())
    layout = TextLayout(delimiter, header, _has_row_names(header, body, delimiter, last_line))
    return layout, statistics.median(map(len, body or [header.names]))


def find_layout(lines: list[str], wanted: Iterable[str]) -> TextLayout:
    """From a file's first lines. Blanks part the fields only if nothing else does."""
    tried = [found for delimiter in ",\t;|" if (found := _tried(lines, delimiter, wanted))]
    if not tried:
        raise InputError("the file is empty")
    best, width = max(tried, key=lambda found: (found[0].header.score, -found[0].header.first))
    names = best.header.names
    head = [line.rstrip("\r\n") for line in lines[:HEAD_ROWS]]
    body = list(filter(str.strip, head[best.header.first :]))
    is_mixed = (
        best.delimiter == "\t"
        and any(map(_TWO_NUMBERS.search, body))
        and len({len(line.split()) for line in body[-_LAST_ROWS:]}) == 1
    )
    if len(names) > 1 and width > 1 and not is_mixed:
        return best
    is_named = best.header.score.wanted and not is_mixed
    if not any(map(_STAMP.fullmatch, head)) and not is_named and (spaced := _tried(lines, BLANKS, wanted)):
        layout, width = spaced
        has_names = is_mixed and len(names) > 1 and not best.header.made_up
        loses_names = has_names and (layout.header.made_up or layout.row_names)
        fits = 1 < len(layout.header.names) == width - layout.row_names
        if fits and layout.header.score.has_figures and not loses_names:
            return layout
    # A lone column may have decimal commas.
    return best if len(names) > 1 else TextLayout("\t", best.header, False)
