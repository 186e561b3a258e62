"""Finding a quotation mark that is never meant as one, and so swallows the rows after it."""

from collections.abc import Iterable, Iterator

from pointproc.storage.tables.columns.header import is_number_or_date
from pointproc.storage.tables.formats.layout import split

_MOST_EXAMINED = 20_000  # cells of several lines; a file with more has them on purpose


def _is_row(line: str, delimiter: str, width: int) -> bool:
    fields = line.strip("\r\n").split(delimiter)
    return len(fields) >= width and any(is_number_or_date(field.strip('"')) for field in fields)


def stray_quote(lines: Iterable[str], delimiter: str, width: int) -> int | None:
    """The line, counted from 0, that starts the first record whose further lines look like rows."""
    held: list[str] = []

    def watched() -> Iterator[str]:
        for line in lines:
            held.append(line)
            yield line

    start = examined = 0
    for _ in split(watched(), delimiter):
        filled = [line for line in held if line.strip()]
        if len(filled) > 1:
            rows = sum(_is_row(line, delimiter, width) for line in filled[1:])
            if (filled[0].count(delimiter) >= width - 1 and rows > 0.6 * len(filled[1:])) or rows > 2:
                return start
            if (examined := examined + 1) > _MOST_EXAMINED:
                return None
        start += len(held)
        held.clear()
    return None
