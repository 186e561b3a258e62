"""Comparing classes only where all of them were observed.

If one class's records run on after a response has died down, its mean rate is lower though the process is
the same. Allowing for a window's volume cannot mend that, so the patterns are cropped to a common window.
"""

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Box, Window
from pointproc.windows.own import corners_of

_LEAST_MISMATCH = 0.1  # of a side: windows that differ by less show too little in any feature to matter
_LEAST_F = 4.0  # the ratio of variances between and within classes: about two standard errors
_COVERING = 0.8  # the share of each class's windows that reach each side of the common window
_CLEAR_EXCESS = 3.5  # standard errors; cropping loses points, so it needs clear evidence
_SMALL_SAMPLE = 4  # added to a class's size, since the spread of a few patterns is often too small


def windows_differ(X: Patterns, codes: Array) -> bool:
    """Whether the classes' own windows differ in size, shape or place, so that a feature might see that."""
    sizes = np.bincount(codes)
    if not X.own_windows or len(sizes) < 2:
        return False
    low, high = corners_of(X.windows)
    sides = high - low
    shapes = np.column_stack([np.log(sides), np.log(X.volumes), low / np.median(sides, axis=0)])
    means = np.eye(len(sizes))[codes].T @ shapes / sizes[:, None]
    within = ((shapes - means[codes]) ** 2).sum(axis=0) / max(len(shapes) - len(sizes), 1)
    between = sizes @ (means - shapes.mean(axis=0)) ** 2 / (len(sizes) - 1)
    return bool(((np.ptp(means, axis=0) > _LEAST_MISMATCH) & (between > _LEAST_F * within)).any())


def common_window(X: Patterns, codes: Array) -> Box | None:
    """The box that every class covers, if their windows differ and the density beyond it is another."""
    if not windows_differ(X, codes) or not all(isinstance(window, Box) for window in X.windows):
        return None
    classes = [codes == code for code in np.unique(codes)]
    lows, highs = corners_of(X.windows)
    low = np.max([np.quantile(lows[rows], _COVERING, axis=0) for rows in classes], axis=0)
    high = np.min([np.quantile(highs[rows], 1 - _COVERING, axis=0) for rows in classes], axis=0)
    if (high <= low).any():
        return None
    part = cropped(X, Box(low, high))
    excess = (part.counts - X.counts * part.volumes / X.volumes).round(6)
    return Box(low, high) if any(_is_clear(excess[rows]) for rows in classes) else None


def _is_clear(excess: Array) -> bool:
    standard_error = excess.std() * np.sqrt(len(excess) + _SMALL_SAMPLE)
    return bool(abs(excess.sum()) > _CLEAR_EXCESS * standard_error)


def cropped(X: Patterns, box: Box) -> Patterns:
    """Each pattern in the part of its window that lies in the box."""
    windows = [_part_within(window, box) for window in X.windows]
    kept = [window.contains(points) for window, points in zip(windows, X, strict=True)]
    return X.keep_points(np.concatenate(kept), windows)


def _part_within(window: Window, box: Box) -> Window:
    """A window that is no box, or that misses the box, stays whole."""
    if not isinstance(window, Box):
        return window
    low = np.maximum(window.low, box.low)
    high = np.minimum(window.high, box.high)
    return Box(low, high) if (low < high).all() else window
