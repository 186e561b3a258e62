"""Kernel intensities from patterns that each have their own window."""

import numpy as np

from pointproc._support.types import Array
from pointproc.intensity.fields import kernel_field
from pointproc.intensity.kernels import TINY
from pointproc.patterns import Patterns


class CoveredField:
    """Each class's kernel sum over the kernel's mass within all of that class's windows."""

    def __init__(self, X: Patterns, codes: Array, sigma: float, kernel: str) -> None:
        classes, (nodes, weights) = int(codes.max()) + 1, X.frame.quadrature(2**14)
        covering = np.zeros((classes, len(nodes)))
        for code, window in zip(codes, X.windows, strict=True):
            inside = window.contains(nodes)
            covering[code] += inside * window.volume / max(float(weights @ inside), TINY)
        groups, rows = np.nonzero(covering)
        masses = covering[groups, rows] * weights[rows]
        self._sums = kernel_field(X.frame, X.points, codes[X.owners], classes, sigma, kernel)
        self._coverage = kernel_field(X.frame, nodes[rows], groups, classes, sigma, kernel, masses=masses)
        self._windows = X.windows
        self._codes = codes

    def __call__(self, points: Array) -> Array:
        """Shape (points, classes); NaN where none of a class's patterns was observed."""
        sums = self._sums.sums(points)
        seen = np.zeros(sums.shape, dtype=bool)
        for code, window in zip(self._codes, self._windows, strict=True):
            seen[:, code] |= window.contains(points)
        return np.where(seen, sums / np.maximum(self._coverage.sums(points), TINY), np.nan)


def in_frame(X: Patterns) -> Patterns:
    """The points as if all were observed throughout the frame, which is near enough to choose a bandwidth."""
    return Patterns(X.points, X.offsets, X.frame)
