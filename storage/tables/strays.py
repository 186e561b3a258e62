"""Rows that are no events: units under the header, a repeated header, and totals or a footer at the end."""

import functools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, holds
from pointproc.storage.tables.columns.header import fold, is_number_or_date
from pointproc.storage.tables.columns.table import Tail
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.rows import Rows

_MOST_UNIT_ROWS = 3
_SPREAD = (np.std, functools.partial(np.std, ddof=1))
_STATISTICS: dict[str, tuple[Callable[[Array], Any], ...]] = {
    **dict.fromkeys(("total", "totals", "grand total", "sum"), (np.sum, len)),
    **dict.fromkeys(("mean", "average", "avg"), (np.mean,)),
    "median": (np.median,),
    **dict.fromkeys(("sd", "std", "stdev", "std dev"), _SPREAD),
    **dict.fromkeys(("se", "sem"), (lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),)),
    **dict.fromkeys(("min", "minimum"), (np.min,)),
    **dict.fromkeys(("max", "maximum"), (np.max,)),
    **dict.fromkeys(("count", "n"), (len,)),
}
_TOTALS = {
    "total",
    "totals",
    "grand total",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
}  # the rest are names too
_CLOSING = "totals or remarks at the end"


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


def _closing_rows(tail: Tail, columns: list[Column]) -> dict[int, set[str]]:
    """How far from the end each suspect is, and its statistic.

    A word that other rows hold too is a name, as SD is a state's.
    """
    words = [{fold(cell).strip(":.") for cell in row} & _STATISTICS.keys() for row in tail.rows]
    seen = Counter(word for own in words for word in own)
    found = {}
    sure = False
    for back, (row, own) in enumerate(zip(tail.rows[::-1], words[::-1], strict=True), 1):
        remark = (
            len(row) == 1 < len(tail.rows[0])
            and re.search("[\0#: ]", row[0])
            and not is_number_or_date(row[0])
        )
        lone = {word for word in own if seen[word] == 1 and _is_rare(word, row, columns)}
        if remark or lone or "\0" in "".join(row):
            found[back] = lone
            sure = sure or not lone or bool(lone & _TOTALS) or len(found) > 1
        elif any(cell.strip() for cell in row):
            break
    return found if sure else {}


def _is_rare(word: str, row: list[str], columns: list[Column]) -> bool:
    written = next(cell for cell in row if fold(cell).strip(":.") == word)
    return all(holds(pc.equal(column.values, written)).sum() <= 1 for column in columns if column.is_text)


def _cell(column: Column, row: int) -> str:
    return "".join(Column(column.name, column.values[row : row + 1], column.table).first_values(1))


def _is_statistic(column: Column, row: int, above: slice, words: set[str]) -> bool:
    """Whether a cell is what its row's words say of the cells `above`, as closely as it is written."""
    try:
        values = column.numbers(np.zeros(len(column.values), dtype=bool), None)
    except InputError:
        return False
    known = values[above][np.isfinite(values[above])]
    decimals = len(re.sub(r"^.*[.,]|^[^.,]*$", "", _cell(column, row)))
    tolerance = 0.51 * 10.0**-decimals + 1e-9 * abs(values[row])
    statistics = (statistic for word in words for statistic in _STATISTICS[word])
    return len(known) > 1 and any(
        abs(statistic(known) - values[row]) <= tolerance for statistic in statistics
    )


def _is_no_event(row: int, words: set[str], above: slice, coords: list[Column], keys: list[Column]) -> bool:
    """A suspect stays, unless it lacks an id or a coordinate, or these are what its words say."""
    ids = [fold(_cell(column, row)).strip(":.") for column in keys]
    places = [_cell(column, row) for column in coords]
    if (
        not words
        or not all(ids)
        or words.intersection(ids)
        or not all(re.search(r"\d", cell) for cell in places)
    ):
        return True
    return bool(coords) and all(_is_statistic(column, row, above, words) for column in coords)


def _drop_closing(rows: Rows, tails: list[Tail], coords: list[Column], keys: list[Column]) -> None:
    compared = rows.columns if len(tails) == 1 else []
    start = 0
    closing = []
    for tail in tails:
        end = rows.total - tail.follow
        suspects = {end - back: words for back, words in _closing_rows(tail, compared).items() if back <= end}
        for row, words in suspects.items():
            if _is_no_event(row, words, slice(start, min(suspects)), coords, keys):
                closing.append(row)
            elif _is_alone(rows, tail.rows[row - end], words):
                text = (
                    f"{rows.table.place(row)} says {min(words)!r}, but was kept; if it is no event, delete it"
                )
                rows.table.notes.append(Note(text, Topic.WARNING))
        start = end
    rows.drop_at(np.array(closing, dtype=np.int64), _CLOSING)


def _is_alone(rows: Rows, cells: list[str], words: set[str]) -> bool:
    """Whether no other row has the word in its column, which need not be one in use."""
    position = next(i for i, cell in enumerate(cells) if fold(cell).strip(":.") in words)
    if position >= len(rows.table.names):
        return True
    return holds(pc.equal(rows.table.load([position])[0].cast("string"), cells[position])).sum() <= 1


def _has_only_units(keys: list[Column]) -> bool:
    """For a table without coordinates: whether its first row's ids are all in brackets."""
    return all(re.fullmatch(r"[(\[].*[)\]]", _cell(column, 0)) for column in keys)


def drop_strays(rows: Rows, coords: list[str], ids: list[str]) -> None:
    """Leave them out, each kind under its own reason. A roster has `ids`, but no coordinates."""
    tails = rows.table.tails()
    columns = [rows.column(name) for name in coords]
    keys = [rows.column(name) for name in ids]
    if tails and rows.total and (columns or keys) and all(column.is_text for column in columns or keys):
        starts = [0, *(rows.total - tail.follow for tail in tails if tail.follow)]
        units = _unit_rows(columns, starts, rows.total) if columns else [0] if _has_only_units(keys) else []
        rows.drop_at(np.array(units, dtype=np.int64), "units or names under the header")
        joined = "the header again; if each part is a pattern, give the parts as separate files"
        rows.drop(_repeated_headers(columns or keys), joined, Topic.WARNING)
    _drop_closing(rows, tails, columns, keys)
