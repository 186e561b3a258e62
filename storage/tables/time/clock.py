"""Time zones. Times are held on a zone's standard time, which never jumps, so elapsed time stays true."""

import datetime
import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.errors import InputError
from pointproc._support.types import Array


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
        wall = pa.array(np.ravel(times).astype("M8[us]"))
        instants = pc.assume_timezone(wall, self.zone, ambiguous=twice, nonexistent="latest")
        return self.from_utc(instants.to_numpy(zero_copy_only=False)).reshape(np.shape(times))[()]

    def to_wall(self, times: Any) -> Any:
        if self.zone is None:
            return times
        instants = pa.array(np.ravel(times).astype("M8[us]") - self._ahead, pa.timestamp("us", self.zone))
        return pc.local_timestamp(instants).to_numpy(zero_copy_only=False).reshape(np.shape(times))[()]
