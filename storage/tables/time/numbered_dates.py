"""Dates that are written as numbers: 20190103, time since 1970, or a spreadsheet's days."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options

_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH_UNITS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1.0, "nanoseconds": 1e-3}  # in μs
_EPOCH_SPAN = (3e14, 4.2e15)  # 1979 to 2103
_SERIAL_SPAN = (1e4, 7.4e4)  # 1927 to 2102
_SERIAL_START = np.datetime64("1899-12-30", "us")
_SURELY_SERIAL = 25_569  # 1970 to a spreadsheet; as days since 1970 or 1960, larger ones are in 2030 or later
_MOST_DAYS = 3e6  # from an epoch: some 8,000 years
_FIRST_HOURLY = 1900e6  # ten digits that start with 16 or 17 are seconds of the 2020s, and not a year's hours
_NO_CHANCE = 12  # so many distinct counts of seconds would hardly all look like dates


class Numbered(NamedTuple):
    times: Array
    in_utc: bool


def _compact(values: Array, known: Array) -> Array | None:
    digits = len(str(int(known[0])))
    if digits not in _COMPACT or (known % 1).any() or not 1600 < known.min() / 10 ** (digits - 4) < 2200:
        return None
    if digits == 10 and known.min() < _FIRST_HOURLY:
        return None
    codes, distinct = pd.factorize(values)
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=_COMPACT[digits], errors="coerce")
    return None if dates.hasnans else np.append(dates.to_numpy("M8[us]"), np.datetime64("NaT"))[codes]


def _elapsed(microseconds: Array) -> Array:
    return np.round(microseconds).astype("m8[us]")


def _days_since(epoch: np.datetime64, values: Array) -> Numbered:
    return Numbered(epoch + _elapsed(np.round(values * 86_400e3) * 1e3), in_utc=False)


def _from_epoch(column: Column, values: Array, written: str) -> Numbered:
    try:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d.*", written):
            raise ValueError(written)
        epoch = np.datetime64(written, "us")
    except ValueError:
        raise InputError(f"--epoch is {written!r}, but must be like 1970-01-01") from None
    for row in np.flatnonzero(np.abs(values) > _MOST_DAYS)[:1]:
        raise column.refuse(row, "which is too large for a count of days; leave out --epoch")
    column.table.notes.append(Note(f"{column.name} was read as days since {written}"))
    return _days_since(epoch, values)


def _refuse_short_years(column: Column, values: Array, known: Array) -> None:
    """2101011230 may be seconds since 1970, or half past twelve on a day of the year 21."""
    distinct = np.unique(known[:100_000])
    if len(distinct) < _NO_CHANCE or (distinct % 1).any() or distinct.max() >= 1e10:
        return
    written = np.char.zfill(distinct.astype(np.int64).astype(str), 10)
    if not pd.to_datetime(written, format="%y%m%d%H%M", errors="coerce").hasnans:
        rule = "which may be seconds since 1970 or YYMMDDhhmm; write the dates like 2015-03-04 14:30"
        raise column.refuse(np.nanargmax(values), rule)


def _serial(column: Column, values: Array, options: Options) -> Numbered:
    if np.nanmax(values) < _SURELY_SERIAL and not options.file_defaults.is_of_old_model:
        row = np.nanargmax(values)
        starts = ("1970-01-01", "1960-01-01", "1899-12-30")  # R's, Stata's and SAS's, and a spreadsheet's
        readings = (f"--epoch {start} for {np.datetime64(start) + int(values[row])}" for start in starts)
        raise column.refuse(row, f"a count of days from an unknown day; give {', or '.join(readings)}")
    column.table.notes.append(Note(f"{column.name} was read as a spreadsheet's days since 1900"))
    return _days_since(_SERIAL_START, values)


def read_numbered(column: Column, values: Array, options: Options) -> Numbered | None:
    """None for years, which are read as text is. Numbers that show no calendar are refused."""
    if options.epoch:
        return _from_epoch(column, values, options.epoch)
    known = values[np.isfinite(values)]
    if not len(known) or (1000 <= known.min() <= known.max() < 2200 and not (known % 1).any()):
        return None
    if (compact := _compact(values, known)) is not None:
        column.table.notes.append(Note(f"{column.name} was read as year, month and day, as in 20190103"))
        return Numbered(compact, in_utc=False)
    middle = np.median(known)
    if (np.abs(np.log10(np.maximum(known, 1e-9) / max(middle, 1e-9))) < 1.5).all():
        for unit, size in _EPOCH_UNITS.items():
            if _EPOCH_SPAN[0] < middle * size < _EPOCH_SPAN[1]:
                _refuse_short_years(column, values, known)
                column.table.notes.append(Note(f"{column.name} was read as {unit} since 1970 in UTC"))
                return Numbered(np.datetime64(0, "us") + _elapsed(values * size), in_utc=True)
        if _SERIAL_SPAN[0] < middle < _SERIAL_SPAN[1] and re.search(
            "date|datum|day|when|serial", column.name.lower()
        ):
            return _serial(column, values, options)
    row = np.nanargmax(np.abs(values - middle))
    raise column.refuse(
        row,
        "which is not a date. To cut plain numbers, give --every in their unit, as in --every 0.5; "
        "for days since a date, give --epoch",
    )
