"""Quadrats: equal boxes cut from unequal windows.

Any feature of a clustered pattern is biased by its window's size and shape. Measured in quadrats and
averaged, it has the same mean in every window.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns, offsets_of
from pointproc.windows import Box, Region, Window
from pointproc.windows.base import mesh
from pointproc.windows.own import corners_of

_SMALL_WINDOW = 0.1  # the quantile of a class's sides from which the search for a quadrat starts
_FITTING = 0.85  # the share of each class's windows that must hold a quadrat
_SHRINKING = 0.85  # of the sides, at each step of that search
_MOST_SHRINKINGS = 20  # down to a twenty-fifth; thinner windows stand for themselves


class Cut(NamedTuple):
    """Quadrats as `patterns`, and the position among them of each whole pattern's first."""

    patterns: Patterns
    firsts: Array

    def mean(self, values: Array) -> Array:
        """From a value for each quadrat to one for each whole pattern, over those that are defined."""
        defined = np.add.reduceat(np.isfinite(values).astype(float), self.firsts)
        return divided(np.add.reduceat(np.nan_to_num(values), self.firsts), defined)


@dataclass(frozen=True)
class Quadrats(State):
    """Boxes with these `sides`, spread over each window. They may overlap.

    Attributes:
        most: How many are cut from one window, which bounds the cost.
        least_shift: In sides. A quadrat nearer than this to another would only repeat it.
        trials: The places tried along each axis of a window that is no box.
        probes: The points along each side that must lie in the window.
    """

    sides: tuple[float, ...]
    most: int = 6
    least_shift: float = 0.1
    trials: int = 9
    probes: int = 5

    @classmethod
    def fitting(cls, X: Patterns, codes: Array) -> Quadrats:
        """Large ones that fit most windows of every class."""
        lows, highs = corners_of(X.windows)
        spans = highs - lows
        small = [np.quantile(spans[codes == code], _SMALL_WINDOW, axis=0) for code in np.unique(codes)]
        sides = np.min(small, axis=0)
        for _ in range(_MOST_SHRINKINGS):
            tried = cls(tuple(sides.tolist()))
            fits = [len(_low_corners(window, tried)) > 0 for window in X.windows]
            if (np.bincount(codes, fits) >= _FITTING * np.bincount(codes)).all():
                break
            sides = sides * _SHRINKING
        return cls(tuple(sides.tolist()))

    def cut(self, X: Patterns) -> Cut:
        """Each pattern's quadrats, moved to the origin. A window that holds none stands for itself."""
        origin = np.zeros(len(self.sides))
        quadrat = Box(origin, self.sides)
        firsts = []
        rows = []
        points = []
        windows: list[Window] = []
        for start, own, window in zip(X.offsets, X, X.windows, strict=False):
            firsts.append(len(windows))
            parts: list[tuple[Array, Window]] = [(corner, quadrat) for corner in _low_corners(window, self)]
            for corner, part in parts or [(origin, window)]:
                inside = np.flatnonzero(part.contains(own - corner))
                windows.append(part)
                rows.append(start + inside)
                points.append(own[inside] - corner)
        offsets = offsets_of([len(inside) for inside in rows])
        marks = X.named_marks.take(np.concatenate(rows))
        return Cut(Patterns(np.concatenate(points), offsets, windows, marks), np.array(firsts))


@functools.lru_cache(maxsize=4096)
def _low_corners(window: Window, quadrats: Quadrats) -> Array:
    """Those of a few quadrats in the window, each as far as can be from those before it."""
    assert isinstance(window, Region)
    places = _possible_places(window, quadrats)
    chosen: list[int] = []
    distances = np.full(len(places), np.inf)
    while len(chosen) < quadrats.most and distances.max(initial=0) > quadrats.least_shift:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1).round(6))
    return window.low + places[chosen] * quadrats.sides


def _possible_places(window: Region, quadrats: Quadrats) -> Array:
    """Low corners on a grid, in sides from the window's own, at which a quadrat lies in the window."""
    spare = (window.high - window.low) / quadrats.sides - 1
    if (spare < -1e-9).any():
        return np.empty((0, window.dim))
    if isinstance(window, Box):
        counts = np.minimum(np.ceil(spare - quadrats.least_shift), quadrats.most).astype(int) + 1
    else:
        counts = np.full(window.dim, quadrats.trials)
    places = mesh([np.linspace(0, room, count) for room, count in zip(spare, counts, strict=True)])
    probes = places[:, None] + mesh([np.linspace(1e-6, 1 - 1e-6, quadrats.probes)] * window.dim)
    inside = window.contains(window.low + probes.reshape(-1, window.dim) * quadrats.sides)
    return places[inside.reshape(len(places), -1).all(axis=1)]
