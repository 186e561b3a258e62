"""Intervals, rectangles and boxes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json
from pointproc.windows.base import Region, Window, vector


class Box(Region):
    """A box in any dimension: ``Box([0], [T])`` is an interval.

    Args:
        low, high: Opposite corners, each of shape (d,).

    Example:
        >>> pp.Box([0, 0], [2, 3]).volume
        6.0
    """

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = vector("a box's low corner", low), vector("a box's high corner", high)
        if self.low.shape != self.high.shape:
            raise InputError(f"a box's corners have {len(self.low)} and {len(self.high)} coordinates")
        sides = self.high - self.low
        for axis in np.flatnonzero(sides <= 0):
            raise InputError(
                f"axis {axis} runs from {self.low[axis]:g} to {self.high[axis]:g}, "
                "but a window needs a positive length"
            )
        self.dim = len(sides)
        self.volume = float(np.prod(sides))
        self.diameter = float(np.linalg.norm(sides))

    @classmethod
    def from_sides(cls, sides: Any) -> Box:
        """The box with one ``[low, high]`` for each axis."""
        if not isinstance(sides, list) or not all(isinstance(s, list) and len(s) == 2 for s in sides):
            raise InputError(
                f"box is {sides!r}, but needs one [low, high] for each axis, as in [[0, 1], [0, 1]]"
            )
        return cls([side[0] for side in sides], [side[1] for side in sides])

    def contains(self, points: Array) -> Array:
        inside = np.ones(len(points), dtype=bool)
        for column, low, high in zip(points.T, self.low, self.high, strict=True):
            inside &= (column >= low) & (column <= high)
        return inside

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        columns = rng.random((self.dim, n))
        columns *= (self.high - self.low)[:, None]
        columns += self.low[:, None]
        return columns.T

    def edge_distance(self, points: Array) -> Array:
        return np.minimum(points - self.low, self.high - points).min(axis=1)

    def spec(self) -> Json:
        return {"box": np.column_stack([self.low, self.high]).tolist()}

    def __repr__(self) -> str:
        return f"Box({self.low.tolist()}, {self.high.tolist()})"


def as_interval(window: Window, user: str) -> tuple[float, float]:
    """The start and length of an interval of time. Any other window is refused, on behalf of `user`."""
    if not isinstance(window, Box) or window.dim != 1:
        raise InputError(f"{user} needs an interval of time, such as Box([0], [10]), not {window}")
    return float(window.low[0]), window.volume
