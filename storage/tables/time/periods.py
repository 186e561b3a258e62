"""Cutting a time column into periods."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pointproc._support.errors import InputError, number
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.preparation.resolution import recording_step
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.time.clock import Clock


class Length(NamedTuple):
    """`size` of NumPy's `unit`; and the period's name."""

    unit: str
    size: int
    noun: str

    @property
    def is_calendar(self) -> bool:
        """Whether its edges are midnights, and not a fixed time apart."""
        return self.unit in ("D", "M")

    @property
    def step(self) -> Any:
        return np.array(self.size, f"m8[{self.unit}]")[()]


_UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond"), Length("ms", 1, "millisecond")),
    **dict.fromkeys(("s", "sec", "second"), Length("s", 1, "second")),
    **dict.fromkeys(("min", "minute"), Length("m", 1, "minute")),
    **dict.fromkeys(("h", "hr", "hour"), Length("h", 1, "hour")),
    **dict.fromkeys(("d", "day"), Length("D", 1, "day")),
    **dict.fromkeys(("w", "week"), Length("D", 7, "week")),
    **dict.fromkeys(("m", "mo", "month"), Length("M", 1, "month")),
    **dict.fromkeys(("y", "yr", "year"), Length("M", 12, "year")),
}
_ADVICE = "change --every, --start or --end"


def is_numeric(every: str) -> bool:
    """Whether the period is a plain number, for a time column of numbers."""
    return bool(re.fullmatch(r"\d*\.?\d+(e-?\d+)?", every.strip()))


def is_bare_m(every: str) -> bool:
    """Whether the unit is a lower-case m, which could be minutes or months."""
    return bool(re.fullmatch(r"\d* ?m", every.strip()))


def read_length(every: str) -> Length:
    """From text such as ``7D``."""
    match = re.fullmatch(r"([1-9]\d{0,5})? ?([a-z]+)", every.strip().replace("MS", "M").lower())
    found = match and (_UNITS.get(match[2]) or _UNITS.get(match[2].removesuffix("s")))
    if not match or not found:
        raise InputError(
            f"--every is {every!r}, but must be like 10ms, 30s, 5min, 6h, 1D, 2W, 1M or 1Y, or a plain number"
        )
    count = int(match[1] or 1) * found.size
    noun = "week" if (found.unit, count) == ("D", 7) else found.noun if count == found.size else "period"
    return Length(found.unit, count, noun)


@dataclass(frozen=True)
class Periods:
    """Consecutive whole periods: period i runs from ``edges[i]`` up to ``edges[i + 1]``.

    Attributes:
        names: One for each edge.
        phase: An edge, with which another file's periods can be kept in step.
        slack: How far short of an edge a number may fall by rounding alone.
    """

    edges: Array
    names: list[str]
    noun: str
    phase: str
    slack: float = 0.0

    def index(self, times: Array) -> Array:
        """Each time's period; −1 before the first, and the number of periods after the last."""
        edges = self.edges - self.slack if self.slack else self.edges.astype(times.dtype)
        return np.searchsorted(edges, times, side="right") - 1

    def since_start(self, times: Array, index: Array) -> Array:
        """Each time since its period began: in days, or in the column's own unit."""
        elapsed = times - self.edges.astype(times.dtype)[index]
        return np.maximum(elapsed, 0) if elapsed.dtype.kind == "f" else elapsed / np.timedelta64(1, "D")


def _moment(option: str, text: str, numeric: bool) -> Any:
    try:
        return number(option, float(text)) if numeric else np.datetime64(text)
    except ValueError:
        raise InputError(
            f"{option} is {text!r}, but must be like {'12.5' if numeric else '2015-03-04'}"
        ) from None


def _whole(count: float, every: str | None, first: Any, last: Any) -> Array:
    """The numbers of the edges."""
    if count < 1:
        units = "; for minutes write min, and for months M" if is_bare_m(every or "") else f"; {_ADVICE}"
        raise InputError(f"there is no whole period of {every} from {first} to {last}{units}")
    check_limit("PERIODS", count, _ADVICE)
    return np.arange(int(count) + 1)


def cut_numbers(times: Array, step: float, options: Options) -> Periods:
    """The last time is taken to cover one step of the resolution, so a last whole year is a year."""
    known = times[np.isfinite(times)]
    slack = 1e-9 * step + 4 * float(np.spacing(np.abs(known).max()))
    start = _moment("--start", options.start, True) if options.start else None
    phase = float(options.file_defaults.phase or start or 0)
    turns = (
        np.floor((known.min() + slack - phase) / step)
        if start is None
        else np.ceil((start - slack - phase) / step)
    )
    first = phase + turns * step
    last = (
        _moment("--end", options.end, True) if options.end else known.max() + min(recording_step(known), step)
    )
    numbers = _whole(
        np.floor((last + 1e-6 * step + slack - first) / step), options.every, f"{first:.15g}", f"{last:.15g}"
    )
    decimals = max(-int(Decimal(repr(float(value))).as_tuple().exponent) for value in (step, phase))
    edges = np.round(first + step * numbers, min(decimals, 20)) + 0.0
    names = [f"{edge:.15g}" if abs(edge) < 1e14 else f"{edge:.0f}" for edge in edges]
    return Periods(edges, names, "period", repr(float(edges[0])), slack)


def _calendar_span(times: Array, length: Length, options: Options, clock: Clock) -> tuple[Any, Any]:
    """Dates cover whole days, from the first event's to the last one's. Months and years
    follow the calendar.
    """
    first, last = (clock.to_wall(end(times)).astype("M8[D]") for end in (np.nanmin, np.nanmax))
    first = _moment("--start", options.start, False) if options.start else first
    last = _moment("--end", options.end, False) if options.end else last + 1
    if length.unit != "M":
        return first, last
    whole = "Y" if length.size % 12 == 0 and "y" in str(options.every).lower() and not options.start else "M"
    begun = first.astype(f"M8[{whole}]")
    return (begun + int(begun < first)).astype("M8[M]"), last.astype("M8[M]")


def _steady_span(times: Array, length: Length, options: Options, clock: Clock) -> tuple[Any, Any]:
    first, last = (end(times).astype(f"M8[{length.unit}]") for end in (np.nanmin, np.nanmax))
    first = clock.from_wall(_moment("--start", options.start, False)) if options.start else first
    return first, clock.from_wall(_moment("--end", options.end, False)) if options.end else last + 1


def cut_dates(times: Array, length: Length, options: Options, clock: Clock) -> Periods:
    """The whole periods between the start and the end, which default to the span of the `times`."""
    first, last = (_calendar_span if length.is_calendar else _steady_span)(times, length, options, clock)
    if options.file_defaults.phase:
        phase = np.datetime64(options.file_defaults.phase)
        first = phase - (phase - first) // length.step * length.step
    edges = first + length.step * _whole((last - first) // length.step, options.every, first, last)
    if length.is_calendar:
        return Periods(clock.from_wall(edges), list(map(str, edges)), length.noun, str(first))
    walls = clock.to_wall(edges)
    again = walls <= np.maximum.accumulate(np.append(walls[0] - length.step, walls[:-1]))
    unit = next(u for u in (length.unit, "s", "us") if (walls.astype(f"M8[{u}]") == walls).all())
    shown = walls.astype(f"M8[{unit}]") if clock.zone else walls
    names = [f"{name} again" if twice else str(name) for name, twice in zip(shown, again, strict=True)]
    return Periods(edges, names, length.noun, str(first))
