"""Giving each row its period."""

from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError, number
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import TIME, fold
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.coordinates import COARSE
from pointproc.storage.tables.time.days import DatePrecision
from pointproc.storage.tables.time.periods import (
    Periods,
    cut_dates,
    cut_numbers,
    is_bare_m,
    is_numeric,
    read_length,
)

_BUSY = 20  # events in a typical period, of all classes, at which an empty one is no chance


class Timing(NamedTuple):
    """The periods, and each row's position among them and its time."""

    periods: Periods
    positions: Array
    times: Array


def _numbers(rows: Rows, options: Options, name: str, step: float) -> tuple[Periods, Array]:
    if rows.column(name).only(rows.used).is_compact_dates():
        raise InputError(f"{name} holds dates such as 20190103, so --every needs a unit, as in 7D")
    times = rows.numbers(name)
    rows.drop(np.isnan(times), f"no {name}")
    rows.require_some()
    return cut_numbers(times, step, options), times


def _dates(rows: Rows, options: Options, name: str, every: str) -> tuple[Periods, Array]:
    length = read_length(every)
    stamps = rows.dates(name)
    if not length.is_calendar and not stamps.timed:
        clocks = [
            other for other in rows.table.names if TIME.fullmatch(fold(other)) and fold(other) != fold(name)
        ]
        remedy = (
            f'if {clocks[0]} has them, write --time "{name},{clocks[0]}"' if clocks else "use 1D or longer"
        )
        raise InputError(f"{name} has no times of day, so it cannot be cut every {every}; {remedy}")
    finest = (
        DatePrecision.DAY
        if length.unit != "M"
        else DatePrecision.MONTH
        if length.size % 12
        else DatePrecision.YEAR
    )
    rows.drop(np.isnat(stamps.times), f"no {name}")
    rows.drop(np.broadcast_to(stamps.grains > finest, rows.total), COARSE)
    rows.require_some()
    times = np.where(stamps.grains > finest, np.datetime64("NaT"), stamps.times)
    covered = times if stamps.grains.max() == 0 else np.append(times, _ends(times, stamps.grains))
    if is_bare_m(every):
        rows.table.notes.append(
            Note(f"--every {every} was read as months; for minutes write min", Topic.WARNING)
        )
    return cut_dates(covered, length, options, stamps.clock), times


def _ends(times: Array, grains: Array) -> Array:
    """The last days of those that are given as a month or a year."""
    units = {DatePrecision.MONTH: "M8[M]", DatePrecision.YEAR: "M8[Y]"}
    return np.concatenate(
        [(times[grains == g].astype(unit) + 1).astype("M8[D]") - 1 for g, unit in units.items()]
    )


def _warn_of_gaps(rows: Rows, periods: Periods, index: Array) -> None:
    counts = np.bincount(index[rows.used], minlength=len(periods.edges) - 1)
    if np.median(counts) >= _BUSY and not counts.all():
        text = (
            f"{np.count_nonzero(counts == 0):,} {periods.noun}(s), such as {periods.names[counts.argmin()]}, "
            "have no events at all. They count as empty; if nothing was recorded then, use --start or --end"
        )
        rows.table.notes.append(Note(text, Topic.WARNING))


def time_rows(rows: Rows, options: Options) -> Timing:
    """Rows outside the whole periods are left out."""
    name = str(options.time)
    every = str(options.every)
    if is_numeric(every):
        periods, times = _numbers(rows, options, name, number("--every", float(every), above=0))
    elif rows.column(name).is_elapsed() and read_length(every).unit != "M":
        periods, times = _numbers(rows, options, name, read_length(every).step / np.timedelta64(1, "s"))
    else:
        periods, times = _dates(rows, options, name, every)
    index = periods.index(times)
    first, *_, last = periods.names
    rows.drop(index < 0, f"before {first}" if options.start else f"in the part {periods.noun} before {first}")
    beyond = index >= len(periods.edges) - 1
    rows.drop(
        beyond, f"from {last} on" if options.end else f"in the part {periods.noun} from {last} on (see --end)"
    )
    _warn_of_gaps(rows, periods, index)
    return Timing(periods, index, times)
