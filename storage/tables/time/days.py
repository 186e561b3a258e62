"""Reading days as people write them."""

import datetime
import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.notes import Note

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# Years of two digits are read as of this fixed year, so that a file means the same whenever it is read.
_REFERENCE_YEAR = 2026
_YEARS_AHEAD = 10  # how far beyond it they may lie


class DatePrecision(IntEnum):
    """How closely a date is given."""

    DAY = 0
    MONTH = 1
    YEAR = 2
    SPAN = 3


_COARSE = {
    DatePrecision.MONTH: re.compile(r"(\d{4})[-/](0?[1-9]|1[0-2])(?:-00)?"),
    DatePrecision.YEAR: re.compile(r"([12]\d{3})(?:-00-00)?"),
    DatePrecision.SPAN: re.compile(r"(\d{4})(?:-\d\d){0,2}/\d{4}(?:-\d\d){0,2}"),
}


class Days(NamedTuple):
    """`order` is that of day and month, if it mattered."""

    dates: Array
    grains: Array
    order: str | None


def _grain(text: str) -> DatePrecision:
    return next((grain for grain, form in _COARSE.items() if form.fullmatch(text)), DatePrecision.DAY)


def _read_day(text: str, order: str, first_year: int = 1969) -> datetime.date | None:
    """The date if its parts are in `order`, or can be in only one; None if it is no date.

    A year of two digits falls in the century that starts with `first_year`.
    """
    words = re.findall(r"[a-z]{3,}|\d+", _WEEKDAY.sub("", text.lower()))
    if grain := _grain(text):
        words = [words[0], words[1] if grain is DatePrecision.MONTH else "1", "1"]
    elif len(words) == 1 and len(words[0]) == 8:
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    named = [i for i, word in enumerate(words) if word[:3] in _MONTHS]
    if len(words) != 3:
        return None
    if len(words[0]) == 4 and words[0].isdigit():
        order = "ymd"
    elif named:
        order = "mdy" if named[0] == 0 else "dmy"
    parts = dict(zip(order, words, strict=True))
    try:
        year = int(parts["y"]) if len(parts["y"]) > 2 else first_year + (int(parts["y"]) - first_year) % 100
        return datetime.date(
            year, _MONTHS.index(parts["m"][:3]) + 1 if named else int(parts["m"]), int(parts["d"])
        )
    except (ValueError, OverflowError):
        return None


def _read_all(days: list[str], order: str, first_year: int = 1969) -> Array:
    return np.array([_read_day(day, order, first_year) if day else None for day in days], dtype="M8[D]")


def _possible_orders(column: Column, days: list[str], day_of: Array, readings: dict[str, Array]) -> list[str]:
    written = np.array(list(map(bool, days)))
    faults = {order: np.isnat(dates) & written for order, dates in readings.items()}
    possible = [order for order, fault in faults.items() if not fault.any()]
    if not possible:
        best = min(faults, key=lambda order: faults[order].sum())
        row = np.argmax(faults[best][day_of])
        readable = any(_read_day(days[day_of[row]], order) for order in ORDERS)
        hint = f"in the order {best} (see --date-order)" if readable else "such as 2015-03-04 or 4 March 2015"
        raise column.refuse(row, f"which is not a date {hint}")
    if len(possible) > 1 and not any("-" in day for day in days if not re.match(r"\d{4}", day)):
        possible = [order for order in possible if order != "ymd"]  # 14/01/02 is rare
    for other in possible[1:]:
        for row in np.flatnonzero(((readings[other] != readings[possible[0]]) & written)[day_of]):
            choices = " or ".join(f"--date-order {order}" for order in possible)
            raise column.refuse(row, f"and no date in the column shows which part is the day; give {choices}")
    return possible


def _refuse_half_converted(column: Column, days: list[str], day_of: Array, dates: Array) -> None:
    """A spreadsheet that expects the month first converts only the days up to 12, and swaps those."""
    text = np.array([bool(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}", day)) for day in days])
    converted = np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", day)) for day in days])
    early = (dates - dates.astype("M8[M]")).astype(int) < 12
    if text.any() and converted.any() and early[converted].all() and not early[text].any():
        example = days[int(converted.argmax())]
        raise column.refuse(
            np.argmax(text[day_of]),
            f"which is text, but others are date cells such as {example}. In such a mixture a "
            "spreadsheet has probably swapped day and month where it converted; import it again as text",
        )


def _first_year(dates: Array) -> int:
    """The start of the century that keeps years of two digits closest together, and not far in the future."""
    years = np.unique((dates.astype("M8[Y]").astype(int) + 1970) % 100)
    gaps = np.diff(years, append=years[0] + 100)
    last = int(years[gaps.argmax()])
    now = _REFERENCE_YEAR
    if gaps.max() <= 50 and 0 < (last - now) % 100 <= _YEARS_AHEAD:  # so long a record is of the past
        return now - 99
    latest = now + _YEARS_AHEAD
    return latest - (latest - last) % 100 - 99


def read_days(column: Column, distinct: list[str | None], day_of: Array, order: str | None) -> Days:
    """From the column's distinct days, and each row's position among them."""
    days = [day or "" for day in distinct]
    readings = {candidate: _read_all(days, candidate) for candidate in ([order] if order else ORDERS)}
    possible = _possible_orders(column, days, day_of, readings)
    dates = readings[possible[0]]
    _refuse_half_converted(column, days, day_of, dates)
    short = np.array([bool(day) and not re.search(r"\d{3}", day) for day in days])
    if short.any():
        dates = _read_all(days, possible[0], _first_year(dates[short]))
        first, last = (str(end(dates[short]))[:4] for end in (np.nanmin, np.nanmax))
        column.table.notes.append(Note(f"{column.name}: years of two digits were read as {first} to {last}"))
    grains = np.array(list(map(_grain, days)), dtype=np.int8)
    return Days(dates, grains, possible[0] if len(possible) == 1 else None)
