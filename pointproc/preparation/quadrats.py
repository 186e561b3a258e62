"""Quadrats: equal boxes cut from unequal windows.

Any feature of a clustered pattern is biased by its window's size and shape. Measured in quadrats and
averaged, it has the same mean in every window.
"""

import functools

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Box, Region, Window
from pointproc.windows.base import mesh
from pointproc.windows.own import corners_of

_FITTING = 0.85  # the share of each class's windows that must hold a quadrat
_SHRINKING, _MOST_SHRINKINGS = 0.85, 20
_MOST = 6  # quadrats in one window


@functools.lru_cache(maxsize=4096)
def _corners(window: Window, sides: tuple[float, ...]) -> Array:
    """The low corners of a few quadrats that lie in the window and are spread over it."""
    assert isinstance(window, Region)
    room = (window.high - window.low) / sides - 1
    if (room < -1e-9).any():
        return np.empty((0, window.dim))
    steps = (
        np.minimum(np.ceil(room - 0.1), _MOST).astype(int) + 1 if isinstance(window, Box) else [9] * len(room)
    )
    places = mesh([np.linspace(0, spare, count) for spare, count in zip(room, steps, strict=True)])
    probes = places[:, None] + mesh([np.linspace(1e-6, 1 - 1e-6, 5)] * window.dim)
    inside = window.contains(window.low + probes.reshape(-1, window.dim) * sides)
    places = places[inside.reshape(len(places), -1).all(axis=1)]
    chosen, gaps = list[int](), np.full(len(places), np.inf)
    while len(chosen) < _MOST and gaps.max(initial=0) > 0.1:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[chosen[-1]], axis=1).round(6))
    return window.low + places[chosen] * sides


def common_sides(X: Patterns, codes: Array) -> tuple[float, ...]:
    """The sides of a large quadrat that fits most windows of every class."""
    lows, highs = corners_of(X.windows)
    spans = highs - lows
    sides = np.min([np.quantile(spans[codes == code], 0.1, axis=0) for code in np.unique(codes)], axis=0)
    for _ in range(_MOST_SHRINKINGS):
        fits = [len(_corners(window, tuple(sides))) > 0 for window in X.windows]
        if (np.bincount(codes, fits) >= _FITTING * np.bincount(codes)).all():
            break
        sides = sides * _SHRINKING
    return tuple(sides.tolist())


def cut_quadrats(X: Patterns, sides: tuple[float, ...]) -> tuple[Patterns, Array]:
    """Each pattern's quadrats, moved to the origin, and where each pattern's first one is among them.

    A window that holds none stands for itself.
    """
    quadrat, firsts = Box(np.zeros(len(sides)), sides), []
    rows, points, windows = [], [], list[Window]()
    for start, own, window in zip(X.offsets, X, X.windows, strict=False):
        firsts.append(len(windows))
        corners = _corners(window, sides)
        for corner in corners if len(corners) else [np.zeros(len(sides))]:
            windows.append(quadrat if len(corners) else window)
            inside = np.flatnonzero(windows[-1].contains(own - corner))
            rows.append(start + inside)
            points.append(own[inside] - corner)
    offsets = np.cumsum([0, *map(len, rows)])
    marks = X.named_marks.take(np.concatenate(rows))
    return Patterns(np.concatenate(points), offsets, windows, marks), np.array(firsts)


def mean_by_pattern(values: Array, firsts: Array) -> Array:
    """Over each pattern's quadrats, of the values that are defined."""
    known = np.add.reduceat(np.isfinite(values) * 1.0, firsts)
    return np.add.reduceat(np.nan_to_num(values), firsts) / np.where(known, known, np.nan)
