"""Where a simulated curve crosses a target, with a 95% interval.

In general the interval runs between the nearest values that are surely on either side, which assumes only
that the curve is monotone. Where several values lie so near the crossing that the curve is straight there,
a line is fitted to those, and the interval is Fieller's (1954).
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtrc, ndtri

from pointproc._support.types import Array
from pointproc.evaluation.intervals import SHARES, SIZES
from pointproc.evaluation.uncertainty import Z95

NEAR = 0.2  # in log x. Over that, the bend of an accuracy that grows as √x moves the crossing by under 1%
NEAR_HEIGHT = 0.4  # the same for a steep curve, on the scale of `Curve.heights`
_BEND = 0.25  # times the places' variance is how far that bend moves it; the interval grows by as much
_BEYOND = 0.05  # in log x: how far the line is trusted past the values that it was fitted to
LINE_CRITICAL = 2.1  # for 1.96: a search that stops on a narrow interval favours slopes that came out steep
_ROUGH = 0.02  # the level at which the line's misfit counts, and widens the interval
_WIDE = 3
_EDGE = 8  # a share of 0 or 1 counts as this many times nearer to that than its interval's other end
_LEAST_ERROR = 1e-9


class Crossing(NamedTuple):
    """NaN stands for what the values do not show: a crossing beyond them, or an end of its interval."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def _straightened(variable: str, values: Array, low: Array, high: Array, target: float) -> Array:
    """The three, less the target, on a scale where such curves are nearly straight and higher is better."""
    three = np.array([values, low, high])
    if variable in SHARES:
        inside = np.clip(three, high / _EDGE, 1 - (1 - low) / _EDGE)
        return ndtri(inside) - ndtri(min(target, 1 - _LEAST_ERROR))
    if variable in SIZES:
        return np.log(target / np.maximum(three, np.maximum(values / _EDGE, _LEAST_ERROR * target)))
    return (three - target) / (abs(target) or 1)


@dataclass(frozen=True)
class Curve:
    """Scores at rising values `x`.

    Attributes:
        heights, errors: How far each is above the target, on a straightened scale, and its standard error.
        sides: 1 where the target is surely reached, -1 where it is surely missed, and otherwise 0.
        independent: Whether the values have patterns of their own, and so errors that average out.
    """

    x: Array
    heights: Array
    errors: Array
    sides: Array
    independent: bool = True

    @classmethod
    def of(cls, x: Array, variable: str, scores: Array, target: float, independent: bool = True) -> Curve:
        """`scores` has three rows: the variable, and the ends of its 95% interval."""
        known = np.isfinite(x) & np.isfinite(scores).all(axis=0)
        order = np.flatnonzero(known)[np.argsort(x[known])]
        values, low, high = scores[:, order]
        heights, *ends = _straightened(variable, values, low, high, target)
        errors = np.maximum(abs(ends[1] - ends[0]) / (2 * Z95), _LEAST_ERROR)
        sides = (low >= target).astype(int) - (high < target)
        if variable in SIZES:
            sides = (high <= target).astype(int) - (low > target)
        return cls(x[order].astype(float), heights, errors, sides, independent)

    @property
    def _sure_sides(self) -> Array:
        return self.sides[self.sides != 0]

    @property
    def returns(self) -> bool:
        """Whether it surely crosses the target and crosses back."""
        sure = self._sure_sides
        return len(set(sure)) > 1 and sure[0] == sure[-1]

    @property
    def has_trend(self) -> bool:
        """Whether its ends surely differ."""
        return len(self.x) > 1 and abs(self.heights[-1] - self.heights[0]) > Z95 * self.errors[[0, -1]].sum()

    @functools.cached_property
    def improves(self) -> bool:
        """Whether it gets better as x grows. That is presumed, unless it surely gets worse."""
        sure = self._sure_sides
        if len(sure) and sure[0] != sure[-1]:
            return bool(sure[0] < sure[-1])
        return not (self.has_trend and self.heights[0] > self.heights[-1])

    @property
    def _direction(self) -> int:
        return 1 if self.improves else -1

    @functools.cached_property
    def _smoothed(self) -> Array:
        """The heights, turned to rise and made monotone."""
        return isotonic_regression(self._direction * self.heights, weights=self.errors**-2).x

    @functools.cached_property
    def bracket(self) -> tuple[int | None, int | None]:
        """The last value before any that is surely past the crossing, and the first after any that is not."""
        before = np.flatnonzero(self._direction * self.sides < 0)
        past = np.flatnonzero(self._direction * self.sides > 0)
        first = before[before < past.min(initial=len(self.x))]
        last = past[past > before.max(initial=-1)]
        return (int(first[-1]) if len(first) else None), (int(last[0]) if len(last) else None)

    def _interpolated(self) -> float:
        after = int(np.searchsorted(self._smoothed, 0))
        if after in (0, len(self.x)):
            return np.nan
        below, above = self._smoothed[after - 1 : after + 1]
        start, end = self.x[after - 1 : after + 1]
        share = below / (below - above)
        return float(start * (end / start) ** share if start * end > 0 else start + share * (end - start))

    @property
    def doubtful(self) -> Array:
        """The positions beyond the bracket that seem to be on the wrong side, as if the curve returned."""
        first, last = self.bracket
        positions = np.arange(len(self.x))
        turned = self._direction * self.heights
        too_early = (positions < (first or 0)) & (turned > 0)
        too_late = (positions > (len(self.x) if last is None else last)) & (turned < 0)
        return np.flatnonzero((too_early | too_late) & (self.sides == 0))

    @property
    def is_bracketed_widely(self) -> bool:
        """Whether the two values between which it passes the target are far apart, as a ratio."""
        after = int(np.searchsorted(self._smoothed, 0))
        start, end = np.sort(abs(self.x[after - 1 : after + 1]))
        return self.x[after - 1] * self.x[after] > 0 and end > _WIDE * start

    def near(self, centre: float) -> Array:
        """The positions of the values over which the curve is straight about a crossing there."""
        with np.errstate(invalid="ignore", divide="ignore"):
            is_close = abs(np.log(self.x / centre)) <= NEAR
        return np.flatnonzero(is_close & (abs(self._smoothed) <= NEAR_HEIGHT))

    def _by_line(self, centre: float) -> Crossing | None:
        near = self.near(centre)
        if len(near) < 2:
            return None
        places = np.log(self.x[near] / centre)
        weights = self.errors[near] ** -2
        middle = np.average(places, weights=weights)
        height = np.average(self.heights[near], weights=weights)
        places = places - middle
        spread = weights @ places**2
        slope = weights @ (places * self.heights[near]) / spread
        misfit = weights @ (self.heights[near] - height - slope * places) ** 2
        freedom = len(near) - 2
        is_rough = freedom and chdtrc(freedom, misfit) < _ROUGH
        critical = (
            LINE_CRITICAL**2 * (misfit / freedom if is_rough else 1) * (1 if self.independent else len(near))
        )
        # The ends are the places d at which (height + slope d)² = critical (1 / Σ weights + d² / spread).
        leading = slope**2 - critical / spread
        if leading <= 0 or slope * np.sign(centre) * self._direction < 0:
            return None
        ends = np.roots([leading, 2 * height * slope, height**2 - critical / weights.sum()]).real
        if ends.min() < places.min() - _BEYOND or ends.max() > places.max() + _BEYOND:
            return None
        bend = _BEND * spread / weights.sum()
        low, high = np.sort(centre * np.exp(middle + np.sort(ends) + [-bend, bend]))
        return Crossing(float(centre * np.exp(middle - height / slope)), float(low), float(high))

    @functools.cached_property
    def crossing(self) -> Crossing:
        if not len(self.x) or self.returns:
            return Crossing()
        value = self._interpolated()
        low, high = (np.nan if place is None else float(self.x[place]) for place in self.bracket)
        if np.isnan(value):
            return Crossing(value, low, high)
        # Among the near values, one on the wrong side is misfit that the line's interval allows for.
        further = np.delete(self.sides, self.near(value))
        crosses_once = np.count_nonzero(np.diff(further[further != 0])) < 2
        by_line = self._by_line(value) if crosses_once else None
        return by_line or Crossing(value, low, high)
