"""Time zones. Times are held on a zone's standard time, which never jumps, so elapsed time stays true."""

import bisect
import datetime
import functools
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array

_NO_TIME = datetime.timedelta(0)
_SECOND = datetime.timedelta(seconds=1)
_MARGIN = np.timedelta64(3, "h")  # around a day, since clocks may change at its very start or end
_KNOWN_SPAN = (np.datetime64("0001-01-03", "us"), np.datetime64("9999-12-29", "us"))  # that Python can shift


@dataclass(frozen=True)
class Clock:
    """Converts datetime64 to and from the steady time of a `zone`. With none, all times are alike."""

    zone: str | None = None

    def __post_init__(self) -> None:
        if self.zone is not None and self.zone not in zoneinfo.available_timezones():
            raise InputError(
                f"--timezone {self.zone} is not known; use a name such as America/Chicago or UTC"
            )

    @property
    def _ahead(self) -> Any:
        zone = zoneinfo.ZoneInfo(self.zone or "UTC")
        offsets = (zone.utcoffset(datetime.datetime(2020, month, 1)) for month in (1, 7))
        return np.timedelta64(min(offset or datetime.timedelta(0) for offset in offsets))

    def from_utc(self, times: Array) -> Array:
        return times + self._ahead if self.zone else times

    def from_wall(self, times: Any, twice: str = "earliest") -> Any:
        """Of an hour that the clocks went through `twice`, the ``earliest`` or the ``latest``."""
        if self.zone is None:
            return times
        zone = zoneinfo.ZoneInfo(self.zone)
        wall = np.asarray(times).astype("M8[us]")
        instants = _converted(wall, functools.partial(_to_utc, zone, twice == "latest"))
        return self.from_utc(instants)[()]

    def to_wall(self, times: Any) -> Any:
        if self.zone is None:
            return times
        instants = np.asarray(times).astype("M8[us]") - self._ahead
        return _converted(instants, functools.partial(_from_utc, zoneinfo.ZoneInfo(self.zone)))[()]


def _from_utc(zone: zoneinfo.ZoneInfo, instant: datetime.datetime) -> datetime.datetime:
    return instant.replace(tzinfo=datetime.UTC).astimezone(zone).replace(tzinfo=None)


def _to_utc(zone: zoneinfo.ZoneInfo, latest: bool, wall: datetime.datetime) -> datetime.datetime:
    """A time that the clocks skipped becomes the instant at which they did."""
    first, second = (wall - (zone.utcoffset(wall.replace(fold=fold)) or _NO_TIME) for fold in (0, 1))
    if first <= second:
        return second if latest else first
    before = second.replace(microsecond=0)
    steps = range(int((first - before).total_seconds()) + 1)
    jump = bisect.bisect(steps, wall, key=lambda step: _from_utc(zone, before + step * _SECOND))
    return before + jump * _SECOND


def _converted(times: Array, convert: Callable[[datetime.datetime], datetime.datetime]) -> Array:
    """Python's zones know the rules of every year, but take one time at once.

    So they are asked for each day's shift, and for single times only on the days when that changes.
    """

    def shifts(moments: Array) -> Array:
        known = np.clip(moments, *_KNOWN_SPAN).tolist()
        return np.array([None if own is None else convert(own) - own for own in known], dtype="m8[us]")

    flat = times.ravel()
    day_of, days = pd.factorize(flat.astype("M8[D]").view(np.int64))
    midnights = days.view("M8[D]").astype("M8[us]")
    usual = shifts(midnights - _MARGIN)
    changing = ((usual != shifts(midnights + np.timedelta64(1, "D") + _MARGIN)) & ~np.isnat(usual))[day_of]
    found = flat + usual[day_of]
    distinct, which = np.unique(flat[changing], return_inverse=True)
    found[changing] = (distinct + shifts(distinct))[which]
    return found.reshape(times.shape)
