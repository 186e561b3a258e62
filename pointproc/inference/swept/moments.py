"""Moments of counts and gaps that a study can sweep, with their exact values for lattices."""

from collections.abc import Sequence

import numpy as np

from pointproc._support.errors import InputError, number
from pointproc._support.types import Array
from pointproc.inference.swept.base import Statistic
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.lattice import Lattice
from pointproc.processes.poisson import Poisson
from pointproc.windows import Box, Window
from pointproc.windows.base import as_region, mesh


class _Count(Statistic):
    """A statistic of the number of points in `box`: one ``[low, high]`` an axis, by default the window."""

    moment: int  # the position in `Lattice.count_moments`

    def __init__(self, box: Sequence[Sequence[float]] | None = None) -> None:
        self.box = None if box is None else Box.from_sides(box)

    def check(self, process: Process, window: Window, patterns: int) -> None:
        if self.box is not None:
            corners = mesh(list(np.column_stack([self.box.low, self.box.high])))
            if (
                self.box.dim != as_region(window, "a count in a box").dim
                or not window.contains(corners).all()
            ):
                raise InputError(f"{self.box} does not lie within {window}; shrink it or leave it out")

    def _counts(self, X: Patterns) -> Array:
        if self.box is None:
            return X.counts
        inside = ((X.points > self.box.low) & (X.points <= self.box.high)).all(axis=1)
        return np.bincount(X.owners[inside], minlength=len(X))

    def exact(self, process: Process, window: Window) -> float:
        place = self.box or window
        if isinstance(process, Poisson):
            mean = process.mean_count(place)
            return float((mean, mean, np.exp(-mean))[self.moment])
        if isinstance(process, Lattice) and isinstance(place, Box):
            return process.count_moments(place)[self.moment]
        return np.nan


class CountMean(_Count):
    """E[N]."""

    moment = 0

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        return float(self._counts(X).mean())


class CountVariance(_Count):
    """Var[N]."""

    moment = 1

    def check(self, process: Process, window: Window, patterns: int) -> None:
        super().check(process, window, patterns)
        if patterns < 2:
            raise InputError(f"a variance needs 2 patterns or more, but test is {patterns}")

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        return float(self._counts(X).var(ddof=1)) if len(X) > 1 else np.nan


class VoidProbability(_Count):
    """P(N = 0)."""

    revision = 2
    is_share = True
    moment = 2

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        return float((self._counts(X) == 0).mean())


class _Gaps(Statistic):
    """A statistic of the gaps T that start in the window's first half, so that long ones are seen too."""

    def check(self, process: Process, window: Window, patterns: int) -> None:
        if as_region(window, "a gap").dim != 1:
            raise InputError(f"gaps need a window of 1 dimension, not {window.dim}; try mutual-neighbours")

    def _gaps(self, X: Patterns) -> Array:
        window = as_region(X.window, "a gap")
        owners = X.owners
        times = X.points[np.lexsort((X.points[:, 0], owners)), 0]
        return np.diff(times)[(np.diff(owners) == 0) & (times[:-1] <= (window.low[0] + window.high[0]) / 2)]

    def _moment(self, process: Process, order: float) -> float:
        if isinstance(process, Poisson) and isinstance(process.intensity, int | float) and process.intensity:
            process = Lattice(process.intensity, np.inf)
        return process.gap_moment(order) if isinstance(process, Lattice) else np.nan


class GapMoment(_Gaps):
    """E[T^order]."""

    def __init__(self, order: float = 1) -> None:
        self.order = number("order", order, above=0, most=10)

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        gaps = self._gaps(X)
        return float((gaps**self.order).mean()) if len(gaps) else np.nan

    def exact(self, process: Process, window: Window) -> float:
        return self._moment(process, self.order)


class GapVariance(_Gaps):
    """Var[T]."""

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        gaps = self._gaps(X)
        return float(gaps.var(ddof=1)) if len(gaps) > 1 else np.nan

    def exact(self, process: Process, window: Window) -> float:
        return self._moment(process, 2) - self._moment(process, 1) ** 2
