"""Records on a line as flat arrays of sorted times."""

from typing import NamedTuple, Self

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import type_codes
from pointproc.windows.own import corners_of


class Records(NamedTuple):
    """Record i has the `times` from ``offsets[i]`` on, counted from its start, and their types' `codes`."""

    times: Array
    codes: Array
    offsets: Array
    lengths: Array

    @classmethod
    def of(cls, X: Patterns, types: tuple[str, ...] = ()) -> Self:
        owners = X.owners
        starts = corners_of(X.windows if X.own_windows else [X.window])[0][:, 0]
        times = X.points[:, 0] - (starts[owners] if X.own_windows else starts[0])
        in_order = ((np.diff(times) >= 0) | (np.diff(owners) > 0)).all()
        order = slice(None) if in_order else np.lexsort([times, owners])
        codes = type_codes(X, types) if types else np.zeros(len(times))
        return cls(times[order], codes[order].astype(np.int64), X.offsets, X.volumes)

    @property
    def counts(self) -> Array:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.lengths)), self.counts)

    def gaps(self) -> tuple[Array, Array]:
        """The gaps between successive events of a record, and the record of each."""
        owners = self.owners
        within = owners[1:] == owners[:-1]
        return np.diff(self.times)[within], owners[1:][within]
