"""How a text file is laid out: what parts its fields, and where its data starts."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable
from typing import Any, NamedTuple

from pointproc._support.errors import InputError
from pointproc._support.limits import limit
from pointproc.storage.tables.columns.header import HEAD_ROWS, Header, find_header, fold

BLANKS = " "  # as a delimiter, any run of spaces and tabs
_STAMP = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+[ T]+\d+:\S+( ?[ap]m)?( [a-z]+| [-+]\d+)?\s*", re.IGNORECASE)
_ID = re.compile(r"|n|no|nr|#|.*(id|index|num|number|frame|trial|row|cell|object|pattern|label)")


class TextLayout(NamedTuple):
    """With `row_names`, each row starts with a field that the header lacks, as R writes it."""

    delimiter: str
    header: Header
    row_names: bool


def split(lines: Iterable[str], delimiter: str, quoted: bool = True) -> Any:
    """A `csv.reader` of the lines."""
    csv.field_size_limit(max(csv.field_size_limit(), int(min(limit("LINE_BYTES"), 2**31 - 1))))
    if delimiter == BLANKS:
        lines = (re.sub(r"^#\s+", "", line.replace("\t", " ").strip()) for line in lines)
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quoting=quoting)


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
    if (header := find_header(rows, wanted)) is None:
        return None
    body = [row for row in rows[header.first :] if any(row)]
    last_line = next(line for line in reversed(lines[:HEAD_ROWS]) if line.strip())
    layout = TextLayout(delimiter, header, _has_row_names(header, body, delimiter, last_line))
    return layout, statistics.median(map(len, body or [header.names]))


def find_layout(lines: list[str], wanted: Iterable[str]) -> TextLayout:
    """From a file's first lines. Blanks part the fields only if nothing else does."""
    if not any(line.strip() for line in lines[:HEAD_ROWS]):
        raise InputError("the file is empty")
    tried = [found for delimiter in ",\t;|" if (found := _tried(lines, delimiter, wanted))]
    best, width = max(tried, key=lambda found: (found[0].header.score, -found[0].header.first))
    names = best.header.names
    if len(names) > 1 and width > 1:
        return best
    stamps = any(_STAMP.fullmatch(line) for line in lines[:HEAD_ROWS])
    if not stamps and not best.header.score.wanted and (spaced := _tried(lines, BLANKS, wanted)):
        layout, width = spaced
        if 1 < len(layout.header.names) == width - layout.row_names and layout.header.score.has_figures:
            return layout
    # A lone column may have decimal commas.
    return best if len(names) > 1 else TextLayout("\t", best.header, False)
