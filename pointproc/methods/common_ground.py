"""Comparing classes only where all of them were observed.

If one class's records run on after a response has died down, its mean rate is lower though the process is
the same. Allowing for a window's volume cannot mend that, so the patterns are cropped.
"""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.methods.rules import Wrapped
from pointproc.methods.training import Training
from pointproc.patterns import Patterns
from pointproc.windows import Box, Window
from pointproc.windows.own import corners_of

_COVERING = 0.8  # the share of each class's windows that reach each side of the ground
_CLEARLY = 3.5  # standard errors


def _within(window: Window, ground: Box) -> Window:
    """A window that is no box, or that misses the ground, stays whole."""
    if not isinstance(window, Box):
        return window
    low, high = np.maximum(window.low, ground.low), np.minimum(window.high, ground.high)
    return Box(low, high) if (low < high).all() else window


def cropped(X: Patterns, ground: Box) -> Patterns:
    """Each pattern in the part of its window that lies in the ground."""
    windows = [_within(window, ground) for window in X.windows]
    kept = [window.contains(points) for window, points in zip(windows, X, strict=True)]
    return X.keep_points(np.concatenate(kept), windows)


def common_ground(training: Training) -> Box | None:
    """The box that every class covers, if their windows differ and the density beyond it is
    not that within.
    """
    X, classes = training.patterns, training.members.T > 0
    boxes = [window for window in X.windows if isinstance(window, Box)] if training.windows_differ else []
    if len(boxes) < len(X):
        return None
    lows, highs = corners_of(boxes)
    low = np.max([np.quantile(lows[rows], _COVERING, axis=0) for rows in classes], axis=0)
    high = np.min([np.quantile(highs[rows], 1 - _COVERING, axis=0) for rows in classes], axis=0)
    if (high <= low).any():
        return None
    part = cropped(X, Box(low, high))
    excess = (part.counts - X.counts * part.volumes / X.volumes).round(6)
    uneven = any(
        abs(excess[rows].sum()) > _CLEARLY * excess[rows].std() * np.sqrt(rows.sum() + 4) for rows in classes
    )
    return Box(low, high) if uneven else None


@dataclass(frozen=True)
class OnGround(Wrapped):
    """A rule that sees only what lies in the `ground`."""

    ground: Box

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        return self.rule.log_posterior(cropped(X, self.ground) if len(X) else X, log_priors)

    def describe(self) -> str:
        return ", ".join(filter(None, [self.rule.describe(), "only where all classes were observed"]))
