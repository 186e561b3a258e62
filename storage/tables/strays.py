"""Rows that are no events: units under the header, a repeated header, and totals or a footer at the end."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, holds
from pointproc.storage.tables.columns.header import fold, is_number_or_date
from pointproc.storage.tables.columns.table import Tail
from pointproc.storage.tables.notes import Topic
from pointproc.storage.tables.rows import Rows

_MOST_UNIT_ROWS = 3
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "avg", "median"}
_ALSO_NAMES = {"sd", "std", "stdev", "std dev", "se", "sem", "min", "max", "minimum", "maximum", "count", "n"}


def _is_wordy(columns: list[Column], row: int) -> bool:
    """Whether its coordinates are words or blanks, and not all blanks."""
    cells = [
        cell for c in columns for cell in Column(c.name, c.values[row : row + 1], c.table).first_values(1)
    ]
    return bool(cells) and not any(
        re.match(r"[-+−.,]*\d|[-+]?inf|.*\d{4}", cell, re.IGNORECASE) for cell in cells
    )


def _unit_rows(columns: list[Column], starts: list[int], total: int) -> list[int]:
    found: list[int] = []
    for start in starts:
        following = range(start, min(start + _MOST_UNIT_ROWS + 1, total))
        found += range(start, next((row for row in following if not _is_wordy(columns, row)), start))
    return found


def _repeated_headers(columns: list[Column]) -> Array:
    return np.all([holds(pc.equal(column.values, column.name)) for column in columns], axis=0)


def _closing_rows(tail: Tail, columns: list[Column]) -> list[int]:
    """How far from the end each is. A word that other rows hold too is a name, as SD is a state's."""
    words = [{fold(cell).strip(":.") for cell in row} & (_TOTALS | _ALSO_NAMES) for row in tail.rows]
    seen = Counter(word for own in words for word in own)
    found = []
    sure = False
    for back, (row, own) in enumerate(zip(tail.rows[::-1], words[::-1], strict=True), 1):
        remark = (
            len(row) == 1 < len(tail.rows[0])
            and re.search("[\0#: ]", row[0])
            and not is_number_or_date(row[0])
        )
        lone = {word for word in own if seen[word] == 1 and _is_rare(word, row, columns)}
        if remark or lone or "\0" in "".join(row):
            found.append(back)
            sure = sure or not lone or bool(lone & _TOTALS) or len(found) > 1
        elif any(cell.strip() for cell in row):
            break
    return found if sure else []


def _is_rare(word: str, row: list[str], columns: list[Column]) -> bool:
    written = next(cell for cell in row if fold(cell).strip(":.") == word)
    return all(holds(pc.equal(column.values, written)).sum() <= 1 for column in columns if column.is_text)


def drop_strays(rows: Rows, coords: list[str]) -> None:
    """Leave them out, each kind under its own reason."""
    tails = rows.table.tails()
    columns = [rows.column(name) for name in coords]
    if tails and all(column.is_text for column in columns):
        starts = [0, *(rows.total - tail.follow for tail in tails if tail.follow)]
        units = np.array(_unit_rows(columns, starts, rows.total), dtype=np.int64)
        rows.drop_at(units, "units or names under the header")
        joined = "the header again; if each part is a pattern, give the parts as separate files"
        rows.drop(_repeated_headers(columns), joined, Topic.WARNING)
    compared = rows.columns if len(tails) == 1 else []
    closing = [rows.total - tail.follow - back for tail in tails for back in _closing_rows(tail, compared)]
    rows.drop_at(
        np.array([row for row in closing if row >= 0], dtype=np.int64), "totals or remarks at the end"
    )
