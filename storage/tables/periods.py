"""Cutting a time column into periods."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._types import Array
from pointproc.errors import InputError, number

_UNITS = {  # NumPy's unit, how many of it, and the period's name
    "min": ("m", 1, "minute"),
    "minute": ("m", 1, "minute"),
    **dict.fromkeys(("h", "hour"), ("h", 1, "hour")),
    **dict.fromkeys(("d", "day"), ("D", 1, "day")),
    **dict.fromkeys(("w", "week"), ("D", 7, "week")),
    **dict.fromkeys(("m", "mo", "month"), ("M", 1, "month")),
    **dict.fromkeys(("y", "year"), ("M", 12, "year")),
}
_MOST_PERIODS = 1_000_000


def is_numeric(every: str) -> bool:
    """Whether the period is a plain number, for a time column of numbers."""
    return bool(re.fullmatch(r"\d*\.?\d+(e-?\d+)?", every.strip()))


@dataclass(frozen=True)
class Periods:
    """Consecutive whole periods: period i runs from ``edges[i]`` up to ``edges[i + 1]``."""

    edges: Array
    noun: str

    @property
    def names(self) -> list[str]:
        return [f"{edge:.10g}" if self.edges.dtype.kind == "f" else str(edge) for edge in self.edges]

    def index(self, times: Array) -> Array:
        """Each time's period; −1 before the first, and the number of periods after the last."""
        return np.searchsorted(self.edges.astype(times.dtype), times, side="right") - 1

    def since_start(self, times: Array, index: Array) -> Array:
        """Each time since its period began: in days, or in the column's own unit."""
        elapsed = times - self.edges.astype(times.dtype)[index]
        return elapsed if elapsed.dtype.kind == "f" else elapsed / np.timedelta64(1, "D")


def _moment(option: str, text: str, numeric: bool) -> Any:
    try:
        return float(text) if numeric else np.datetime64(text)
    except ValueError:
        raise InputError(
            f"{option} is {text!r}, but must be like {'12.5' if numeric else '2015-03-04'}"
        ) from None


def cut(times: Array, every: str, start: str | None, end: str | None) -> Periods:
    """The whole periods between `start` and `end`, which default to the span of the `times`.

    Dates are taken to cover whole days, from the first event's to the last one's. Months and years
    follow the calendar.
    """
    numeric = is_numeric(every)
    first = _moment("--start", start, numeric) if start else np.nanmin(times)
    last = _moment("--end", end, numeric) if end else np.nanmax(times)
    if numeric:
        step, noun = number("--every", float(every), above=0), "period"
        first = first if start else np.floor(first / step) * step
    else:
        match = re.fullmatch(r"([1-9]\d{0,5})? ?([a-z]+?)s?", every.strip().lower())
        if not match or match[2] not in _UNITS:
            raise InputError(
                f"--every is {every!r}, but must be like 6h, 1D, 7D, 2W, 1M or 1Y, or a plain number"
            )
        unit, size, noun = _UNITS[match[2]]
        step = int(match[1] or 1) * size
        noun = "week" if (unit, step) == ("D", 7) else noun if step == size else "period"
        grain = "D" if unit == "M" else unit
        first = first if start else first.astype(f"M8[{grain}]")
        last = last if end else last.astype(f"M8[{grain}]") + np.array(1, f"m8[{grain}]")
        if unit == "M":
            whole = "Y" if size == 12 and not start else "M"
            begun = first.astype(f"M8[{whole}]")
            first = (begun + np.array(int(begun < first), f"m8[{whole}]")).astype("M8[M]")
            last = last.astype("M8[M]")
        step = np.timedelta64(step, unit)  # type: ignore[call-overload]
    count = int(np.floor((last - first) / step + 1e-9))
    if not 1 <= count <= _MOST_PERIODS:
        found = "no whole period" if count < 1 else f"{count:,} periods, more than {_MOST_PERIODS:,},"
        raise InputError(
            f"there is {found} of {every} from {first} to {last}; change --every, --start or --end"
        )
    return Periods(first + step * np.arange(count + 1), noun)
