"""The box of a process's free parameters, in the coordinates in which it is searched."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.errors import InputError, located, number
from pointproc._support.types import Array
from pointproc.processes.base import Ranges

TAILS = (0.025, 0.975)
Interval = tuple[float, float]

_AT_EDGE = 0.06  # an interval reaches an end of the range if it comes within this share of its own width
_MOST_SPAN = 0.8  # of the range: an interval that is wider says nothing


@dataclass(frozen=True)
class Space:
    """Each parameter's range. A coordinate is the parameter's logarithm if its range is above 0.

    The prior is even over the coordinates.
    """

    names: tuple[str, ...]
    low: Array
    high: Array
    logarithmic: Array

    @classmethod
    def of(cls, ranges: Ranges) -> Self:
        for name, ends in ranges.items():
            with located(f"the range of {name}"):
                if np.shape(ends) != (2,):
                    raise InputError(f"it is {ends!r}, but must be two numbers")
                number("its high end", ends[1], above=number("its low end", ends[0]))
        table = np.array(list(ranges.values()), dtype=float).reshape(-1, 2)
        logarithmic = table[:, 0] > 0
        table[logarithmic] = np.log(table[logarithmic])
        return cls(tuple(ranges), table[:, 0], table[:, 1], logarithmic)

    @property
    def widths(self) -> Array:
        return self.high - self.low

    def values(self, coordinates: Array) -> Array:
        """The parameters at coordinates of shape (…, parameters)."""
        return np.where(self.logarithmic, np.exp(np.where(self.logarithmic, coordinates, 0)), coordinates)

    def coordinates(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1)), values)

    def named(self, coordinates: Array) -> dict[str, float]:
        return dict(zip(self.names, self.values(coordinates).tolist(), strict=True))

    def contains(self, coordinates: Array) -> Array:
        return np.asarray(((coordinates >= self.low) & (coordinates <= self.high)).all(axis=-1))

    def clip(self, coordinates: Array) -> Array:
        return np.clip(coordinates, self.low, self.high)

    def intervals(self, draws: Array) -> tuple[dict[str, Interval], tuple[str, ...]]:
        """The 95% intervals of posterior draws, and the parameters that the data do not identify.

        An end that only the range holds in is left open.
        """
        low, high = np.quantile(draws, TAILS, axis=0)
        widths = high - low
        open_below = low - self.low <= _AT_EDGE * widths
        open_above = self.high - high <= _AT_EDGE * widths
        least = np.where(open_below, np.where(self.logarithmic, 0, self.low), self.values(low))
        most = np.where(open_above, np.where(self.logarithmic, np.inf, self.high), self.values(high))
        vague = (widths > _MOST_SPAN * self.widths) | (self.logarithmic & (open_below | open_above))
        intervals = {name: (float(a), float(b)) for name, a, b in zip(self.names, least, most, strict=True)}
        return intervals, tuple(name for name, flag in zip(self.names, vague, strict=True) if flag)
