"""Dates that are written as numbers: 20190103, time since 1970, or a spreadsheet's days."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.notes import Note

_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCH_UNITS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1.0, "nanoseconds": 1e-3}  # in μs
_EPOCH_SPAN = (3e14, 4.2e15)  # 1979 to 2103
_SERIAL_SPAN = (1e4, 7.4e4)  # 1927 to 2102
_SERIAL_START = np.datetime64("1899-12-30", "us")


class Numbered(NamedTuple):
    times: Array
    in_utc: bool


def _compact(values: Array, known: Array) -> Array | None:
    digits = len(str(int(known[0])))
    if digits not in _COMPACT or (known % 1).any() or not 1600 < known.min() / 10 ** (digits - 4) < 2200:
        return None
    codes, distinct = pd.factorize(values)
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=_COMPACT[digits], errors="coerce")
    return None if dates.hasnans else np.append(dates.to_numpy("M8[us]"), np.datetime64("NaT"))[codes]


def _elapsed(microseconds: Array) -> Array:
    return np.round(microseconds).astype("m8[us]")


def read_numbered(column: Column, values: Array) -> Numbered | None:
    """None for years, which are read as text is. Numbers that show no calendar are refused."""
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
                column.table.notes.append(Note(f"{column.name} was read as {unit} since 1970 in UTC"))
                return Numbered(np.datetime64(0, "us") + _elapsed(values * size), in_utc=True)
        if _SERIAL_SPAN[0] < middle < _SERIAL_SPAN[1] and re.search(
            "date|datum|day|when|serial", column.name.lower()
        ):
            column.table.notes.append(Note(f"{column.name} was read as a spreadsheet's days since 1900"))
            return Numbered(_SERIAL_START + _elapsed(np.round(values * 86_400e3) * 1e3), in_utc=False)
    row = np.nanargmax(np.abs(values - middle))
    raise column.refuse(
        row, "which is not a date. To cut plain numbers, give --every in their unit, as in --every 0.5"
    )
