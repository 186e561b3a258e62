"""Reading a column of dates and times."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.time.clock import Clock
from pointproc.storage.tables.time.days import read_days
from pointproc.storage.tables.time.numbered_dates import read_numbered

_HOUR = re.compile(r"(.*?)[T,\s]+(\d\d?)")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\.?)? ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?"
)
_SLICE = 2**20
_MICROSECONDS = pa.timestamp("us")


class Stamps(NamedTuple):
    """Times as datetime64, on the steady time of the `clock`.

    Attributes:
        timed: Whether any has a time of day.
        grains: How closely each is given; or one 0 for all.
        order: That of day and month, if it mattered.
    """

    times: Array
    clock: Clock
    timed: bool
    grains: Array
    order: str | None

    @property
    def days(self) -> Array:
        """The times as days since 1970."""
        return (self.times - np.datetime64(0, "D")) / np.timedelta64(1, "D")


class _Written(NamedTuple):
    """Times, and which are in UTC: a mask, or one flag for all."""

    times: Array
    in_utc: Any
    grains: Array = np.zeros(1, dtype=np.int8)
    order: str | None = None


def _read_standard(column: Column) -> _Written | None:
    """A column of timestamps, or of text in the ISO form."""
    values = column.values
    if not pa.types.is_timestamp(values.type) and not pa.types.is_date(values.type):
        values = column.cleaned()
        for kind in (_MICROSECONDS, pa.timestamp("us", "UTC")):
            try:
                values[:100].cast(kind)
                values = values.cast(kind)
                break
            except pa.ArrowInvalid:
                continue
        else:
            return None
    in_utc = bool(getattr(values.type, "tz", None))
    return _Written(values.cast(pa.timestamp("us", "UTC" if in_utc else None), safe=False).to_numpy(), in_utc)


def _read(column: Column, used: Array, options: Options) -> _Written:
    if column.looks_numeric() and not column.looks_like_dates():
        values = np.where(used, column.numbers(used, options.decimal), np.nan)
        if numbered := read_numbered(column, values, options):
            return _Written(*numbered)
    try:
        return _read_standard(column) or _read_written(column, options.date_order)
    except InputError:
        if used.all():
            raise
    return _read(
        column.only(used), np.ones_like(used), options
    )  # the fault may lie in a row that is left out


def read_dates(column: Column, used: Array, options: Options) -> Stamps:
    """A time without an offset is taken to be in the given zone. Dates without a time of day are in none."""
    zone = options.timezone
    order = options.date_order
    clock = Clock(zone)
    times, in_utc, grains, found = _read(column, used, options)
    known = used & ~np.isnat(times)
    timed = bool(np.any(in_utc) or (times.view(np.int64) % 86_400_000_000)[known].any())
    if zone is None and np.any(in_utc):
        for row in np.flatnonzero(known & ~np.asarray(in_utc) & (grains == 0))[:1]:
            raise column.refuse(
                row, "which lacks the offset that other times have; say where with --timezone"
            )
    if zone is None or not timed:
        return Stamps(times, Clock(), timed, grains, order or found)
    local = clock.from_wall(times)
    if doubtful := np.count_nonzero(
        (local != clock.from_wall(times, "latest")) & known & ~np.asarray(in_utc)
    ):
        text = (
            f"{doubtful:,} time(s) fall in an hour that the clocks went through twice; the first was assumed"
        )
        column.table.notes.append(Note(text, Topic.WARNING))
    return Stamps(np.where(in_utc, clock.from_utc(times), local), clock, timed, grains, order or found)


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


def _read_written(column: Column, order: str | None) -> _Written:
    """Days and clock times repeat far more than stamps do, so each distinct one is read once."""
    day_of, distinct_days, clock_of, clocks = _split_stamps(column.cleaned())
    days = read_days(column, distinct_days, day_of, order)
    offsets = np.zeros(len(clocks), dtype="m8[us]")
    zoned = np.zeros(len(clocks), dtype=bool)
    for i, clock in enumerate(clocks):
        try:
            offsets[i], zoned[i] = _read_clock(clock) if clock else (0, False)
        except ValueError:
            rule = "whose time is not like 14:30, 2:30:05 PM or 14:30:05-06:00"
            raise column.refuse(np.argmax(clock_of == i), rule) from None
    return _Written(days.dates[day_of] + offsets[clock_of], zoned[clock_of], days.grains[day_of], days.order)


def _read_clock(text: str) -> tuple[int, bool]:
    """Microseconds since midnight, less any offset from UTC, and whether there was one."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if not match:
        raise ValueError(text)
    hour, minute, second, half, name, sign, zone_hour, zone_minute = match.groups("")
    hours = int(hour)
    seconds = float(second.replace(",", ".") or 0)
    if hours > (12 if half else 24) or int(minute) > 59 or seconds >= 61:
        raise ValueError(text)
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    ahead = (60 * int(zone_hour or 0) + int(zone_minute or 0)) * (-1 if sign == "-" else 1)
    return round(1e6 * (60 * (60 * hours + int(minute) - ahead) + seconds)), bool(name or sign)
