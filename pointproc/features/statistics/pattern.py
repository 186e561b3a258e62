"""One pattern as a statistic sees it, and the base of the statistics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.marks import Marks
from pointproc.windows import Region, Sphere, Window

_MOST_DIMENSIONS = 3


def has_geometry(window: Window) -> bool:
    """Whether statistics can be computed in the window: it needs coordinates, in up to three dimensions."""
    return isinstance(window, Region | Sphere) and window.dim <= _MOST_DIMENSIONS


class SortedPattern:
    """A pattern's points in the order of their coordinates and marks, so their given order cannot matter.

    Attributes:
        given: The points' coordinates.
        spacing: The side of the volume that each point has on average.
        points: The points in Euclidean space, from the window's low corner. Each is moved by a fixed
            `jitter`, in spacings, to settle ties between distances; rounding would settle them by the units.
        found: What one statistic has worked out, for others of this pattern to reuse.
    """

    def __init__(self, given: Array, marks: Marks, window: Region | Sphere, jitter: float) -> None:
        order = np.lexsort([*marks.as_numbers(), *given.T[::-1]])
        self.given = given[order]
        self.marks = marks.take(order)
        self.window = window
        self.spacing = (window.volume / max(len(given), 1)) ** (1 / window.dim)
        self.points = window.embed(self.given) - window.low
        self.points += jitter * self.spacing * _fixed_noise(self.points.size).reshape(self.points.shape)
        self.found: dict[Hashable, Any] = {}

    @classmethod
    def empty(cls, marks: Marks, window: Window) -> SortedPattern:
        """One without points, but with marks of those names."""
        assert isinstance(window, Region | Sphere)
        return cls(np.empty((0, window.dim)), marks.take(slice(0)), window, jitter=0)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def shares(self) -> Array:
        """The points as shares of the sides of the window's bounding box."""
        return self.points / (self.window.high - self.window.low)


def _fixed_noise(size: int) -> Array:
    """Numbers between −1 and 1 with no short period, which depend on no library's random stream."""
    return np.sin(np.arange(size) ** 2.0 % 1009)


@dataclass(frozen=True)
class PatternStatistic(State, ABC):
    """A computation on one pattern. Equal statistics give equal results, so its fields must be hashable."""

    @abstractmethod
    def of(self, pattern: SortedPattern) -> Any:
        """An array, or another value with `nbytes`."""
