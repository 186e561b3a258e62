"""Reading a column of dates and times."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._types import Array
from pointproc.errors import InputError
from pointproc.storage.tables.column import Column

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_HOUR = re.compile(r"(.*?)[T,\s]+(\d\d?)")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?"
)
_SLICE = 2**20
_MICROSECONDS = pa.timestamp("us")


def read_dates(column: Column, order: str | None, zone: str | None) -> tuple[Array, str | None]:
    """Clock times in `zone` (by default UTC) as datetime64, and the order of day and month if it mattered.

    A time without an offset is taken to be in `zone` already.
    """
    if zone is not None and zone not in zoneinfo.available_timezones():
        raise InputError(f"--timezone {zone} is not known; use a name such as America/Chicago or UTC")
    values = column.values
    if not pa.types.is_temporal(values.type):
        values = column.cleaned()
        for kind in (_MICROSECONDS, pa.timestamp("us", "UTC")):
            try:
                values[:100].cast(kind)
                values = values.cast(kind)
                break
            except pa.ArrowInvalid:
                continue
        else:
            return _read_written(column, values, order, zone)
    if getattr(values.type, "tz", None):
        values = pc.local_timestamp(values.cast(pa.timestamp("us", zone or "UTC"), safe=False))
    return values.cast(_MICROSECONDS, safe=False).to_numpy(), order


def _distinct(text: pa.ChunkedArray) -> tuple[Array, list[str | None]]:
    distinct = pc.unique(text)
    return pc.index_in(text, distinct).to_numpy(), distinct.to_pylist()


def _cut_at_colon(text: pa.ChunkedArray) -> list[tuple[Array, list[str | None]]]:
    """`_distinct` of what stands before and after the first colon; in slices, to save memory."""
    codes = np.empty((2, len(text)), dtype=np.int32)
    seen: list[dict[str | None, int]] = [{}, {}]
    for start in range(0, len(text), _SLICE):
        cut = pc.split_pattern(text[start : start + _SLICE], ":", max_splits=1)
        pieces = pc.list_slice(cut, 0, 2, return_fixed_size_list=True)
        for side, known in enumerate(seen):
            positions, values = _distinct(pc.list_element(pieces, side))
            found = [known.setdefault(value, len(known)) for value in values]
            codes[side, start : start + _SLICE] = np.array(found)[positions]
    return [(positions, list(known)) for positions, known in zip(codes, seen, strict=True)]


def _split_stamps(text: pa.ChunkedArray) -> tuple[Array, list[str | None], Array, list[str]]:
    """The distinct days and clock times, each with every row's position among them.

    Cutting at the first colon is far quicker than a regular expression, and leaves few distinct pieces.
    """
    (head_of, heads), (tail_of, tails) = _cut_at_colon(text)
    timed = np.bincount(
        head_of[np.array([tail is not None for tail in tails])[tail_of]], minlength=len(heads)
    )
    parts = [
        _HOUR.fullmatch(head) if head and count else None for head, count in zip(heads, timed, strict=True)
    ]
    days = [part[1] if part else head for part, head in zip(parts, heads, strict=True)]
    day_of, distinct_days = _distinct(pa.chunked_array([days], pa.string()))
    hour_of, hours = _distinct(pa.chunked_array([[part[2] if part else "" for part in parts]], pa.string()))
    clock_of, pairs = pd.factorize(hour_of[head_of].astype(np.int64) * len(tails) + tail_of)
    found = [(hours[pair // len(tails)], tails[pair % len(tails)]) for pair in pairs.tolist()]
    clocks = [(hour or "") if tail is None else f"{hour}:{tail}" for hour, tail in found]
    return day_of[head_of], distinct_days, clock_of, clocks


def _read_written(
    column: Column, text: pa.ChunkedArray, order: str | None, zone: str | None
) -> tuple[Array, str | None]:
    """Days and clock times repeat far more than stamps do, so each distinct one is read once."""
    day_of, days, clock_of, clocks = _split_stamps(text)
    dates, order = _read_days(column, days, day_of, order)
    offsets, zoned = np.zeros(len(clocks), dtype="m8[us]"), np.zeros(len(clocks), dtype=bool)
    for i, clock in enumerate(clocks):
        try:
            offsets[i], zoned[i] = _read_clock(clock) if clock else (0, False)
        except ValueError:
            rule = "whose time is not like 14:30, 2:30:05 PM or 14:30:05-06:00"
            raise column.refuse(np.argmax(clock_of == i), rule) from None
    stamps, aware = dates[day_of] + offsets[clock_of], zoned[clock_of]
    if aware.any() and zone is None:
        for row in np.flatnonzero(~aware & ~np.isnat(stamps)):
            raise column.refuse(
                row, "which lacks the offset that other times have; say where with --timezone"
            )
    elif aware.any():
        stamps[aware] = pc.local_timestamp(pa.array(stamps[aware], pa.timestamp("us", zone))).to_numpy(False)
    return stamps, order


def _read_clock(text: str) -> tuple[int, bool]:
    """Microseconds since midnight, less any offset from UTC, and whether there was one."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if not match:
        raise ValueError(text)
    hour, minute, second, half, name, sign, zone_hour, zone_minute = match.groups("")
    hours, seconds = int(hour), float(second.replace(",", ".") or 0)
    if hours > (12 if half else 24) or int(minute) > 59 or seconds >= 61:
        raise ValueError(text)
    hours = hours % 12 + 12 * (half == "p") if half else hours
    ahead = (60 * int(zone_hour or 0) + int(zone_minute or 0)) * (-1 if sign == "-" else 1)
    return round(1e6 * (60 * (60 * hours + int(minute) - ahead) + seconds)), bool(name or sign)


def _read_day(text: str, order: str) -> datetime.date | None:
    """The date if its parts are in `order`, or can be in only one; None if it is no date."""
    words = re.findall(r"[a-z]{3,}|\d+", _WEEKDAY.sub("", text.lower()))
    if len(words) == 1 and len(words[0]) == 8:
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
        year = int(parts["y"])
        year += 0 if len(parts["y"]) > 2 else 2000 if year < 69 else 1900
        return datetime.date(
            year, _MONTHS.index(parts["m"][:3]) + 1 if named else int(parts["m"]), int(parts["d"])
        )
    except (ValueError, OverflowError):
        return None


def _read_days(
    column: Column, days: list[str | None], day_of: Array, order: str | None
) -> tuple[Array, str | None]:
    readings = {
        candidate: np.array([_read_day(day, candidate) if day else None for day in days], dtype="M8[D]")
        for candidate in ([order] if order else ORDERS)
    }
    written = np.array([day is not None for day in days])
    faults = {candidate: np.isnat(dates) & written for candidate, dates in readings.items()}
    possible = [candidate for candidate, fault in faults.items() if not fault.any()]
    if not possible:
        best = min(faults, key=lambda candidate: faults[candidate].sum())
        row = np.argmax(faults[best][day_of])
        readable = any(_read_day(days[day_of[row]] or "", candidate) for candidate in ORDERS)
        hint = f"in the order {best} (see --date-order)" if readable else "such as 2015-03-04 or 4 March 2015"
        raise column.refuse(row, f"which is not a date {hint}")
    if len(possible) > 1 and not any("-" in day for day in days if day):
        possible = [candidate for candidate in possible if candidate != "ymd"]  # 14/01/02 is rare
    for other in possible[1:]:
        for row in np.flatnonzero(((readings[other] != readings[possible[0]]) & written)[day_of]):
            choices = " or ".join(f"--date-order {candidate}" for candidate in possible)
            raise column.refuse(row, f"and no date in the column shows which part is the day; give {choices}")
    return readings[possible[0]], possible[0] if len(possible) == 1 else None
