"""Finding the resolution to which coordinates were recorded: the step of a grid on which they all lie."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.state import State
from pointproc._support.types import Array


@dataclass(frozen=True)
class GridSearch(State):
    """The thresholds of the search. A *level* is one of the distinct values of a coordinate.

    Attributes:
        negligible: A step below this many mean spacings changes no feature, and is ignored.
        most_values: More values are thinned, since they would show no more.
        least_levels: Fewer levels lie on some grid by chance, unless they recur.
        tolerance: How far a level may lie from an exact grid, in steps.
        most_slack: How far the precision of floats may widen that.
        most_divisions: Into how many steps the smallest gap is tried to be divided.
        screened_gaps: How many of the smallest gaps a candidate step must divide.
        most_candidates: How many of those candidates are then tried on all levels.
        noise_margin: A decimal step must be this many times the floats' precision.
        reaches: In steps. Gaps up to each length in turn refine the step, once it can count them rightly.
        loose_tolerance: For values that are only near a grid: pixels converted to μm and rounded again, say.
        loose_repeats: Such a grid needs this many values a level, or any values would seem to have one.
        loose_quantile: Its first guess is this quantile of the gaps, which is most likely a single step.
        loose_ratio: It is sought if any exact step is this many times finer than the smallest gap.
        lattice_share: Points that take this share of a grid's nodes may be a true lattice,
        lattice_repeats: provided that they coincide less than this share as often as rounded ones would.
    """

    negligible: float = 0.01
    most_values: int = 20_000
    least_levels: int = 7
    tolerance: float = 2e-3
    most_slack: float = 0.1
    most_divisions: int = 200
    screened_gaps: int = 12
    most_candidates: int = 3
    noise_margin: float = 100.0
    reaches: tuple[float, ...] = (3.0, 100.0, 1e4)
    loose_tolerance: float = 0.12
    loose_repeats: float = 1.2
    loose_quantile: float = 0.2
    loose_ratio: float = 4.0
    lattice_share: float = 0.25
    lattice_repeats: float = 0.3

    def step(self, values: Array, least: float = 0.0) -> float:
        """The step of the grid on which some numbers lie; 0 if there is none, or none above `least`."""
        values = values[:: 1 + len(values) // self.most_values]
        levels = np.unique(values)
        recur = len(values) >= 2 * len(levels)
        if len(levels) < 2 or (len(levels) < self.least_levels and not recur):
            return 0.0
        levels, noise = _distinct_levels(levels)
        if len(levels) < 2:
            return 0.0
        gaps = np.diff(levels)
        if gaps.min() < least:
            return 0.0
        exact = self._exact_step(levels, least, noise)
        enough = len(levels) >= self.least_levels and len(values) > self.loose_repeats * len(levels)
        if enough and exact < gaps.min() / self.loose_ratio:
            guess = float(np.quantile(gaps, self.loose_quantile))
            return self._refined(levels, guess, self.loose_tolerance) or exact
        return exact

    def _exact_step(self, levels: Array, least: float, noise: float) -> float:
        """The candidates are whole fractions of the smallest gap, and then finer powers of ten."""
        gaps = np.sort(np.diff(levels))[: self.screened_gaps]
        divisions = min(gaps[0] / max(least, TINY), self.most_divisions)
        fractions = gaps[0] / np.arange(1, divisions + 1 + 1e-9).astype(int)
        decimals = 10.0 ** np.arange(9, -10, -1)
        finest = max(least, self.noise_margin * noise)
        candidates = np.append(fractions, decimals[(decimals < fractions[-1]) & (decimals > finest)])

        multiples = gaps / candidates[:, None]
        slack = np.minimum(noise / gaps[0] * multiples, self.most_slack)
        divides = np.abs(multiples - np.rint(multiples)) <= self.tolerance + slack
        for step in candidates[divides.all(axis=1)][: self.most_candidates]:
            tolerance = self.tolerance + min(noise / step, self.most_slack)
            if found := self._refined(levels, step, tolerance):
                return found
        return 0.0

    def _refined(self, levels: Array, step: float, tolerance: float) -> float:
        """About `step`, if all the levels are that near to whole multiples of it apart; otherwise 0."""
        gaps = np.diff(levels)
        for reach in (*self.reaches, np.inf):
            short = gaps[gaps <= max(reach * step, gaps.min())]
            step = short.sum() / max(np.rint(short / step).sum(), 1)
        multiples = np.rint(gaps / step)
        misses = levels[1:] - levels[0] - step * multiples.cumsum()
        return float(step) if multiples.all() and np.abs(misses).max() <= tolerance * step else 0.0

    def negligible_step(self, points: Array, volume: float) -> float:
        """The step below which rounding does not matter, for points in a window of that volume."""
        spacing = (volume / max(len(points), 1)) ** (1 / points.shape[1])
        return float(self.negligible * spacing)

    def coarse_steps(self, points: Array, volume: float) -> Array:
        """Each axis's step, or 0 where it is negligible."""
        least = self.negligible_step(points, volume)
        return np.array([self.step(column, least) for column in points.T])

    def fills_grid(self, points: Array, steps: Array) -> bool:
        """Whether the points take a good share of the grid's nodes, one each, as a true lattice's do."""
        if not steps.all():
            return False
        places = np.rint((points - points.min(axis=0)) / steps)
        taken = len(np.unique(places, axis=0))
        nodes = np.prod(places.max(axis=0) + 1)
        repeats = len(points) - taken
        repeats_by_chance = len(points) + nodes * np.expm1(-len(points) / nodes)
        return bool(taken > self.lattice_share * nodes and repeats < self.lattice_repeats * repeats_by_chance)


def _distinct_levels(levels: Array) -> tuple[Array, float]:
    """The levels less those that differ only by floating-point error, and the size of that error.

    Values that single precision holds exactly were probably stored so, unless they are mere sixteenths.
    """
    single = (levels.astype(np.float32) == levels).all() and (levels % 2.0**-4).any()
    largest = np.abs(levels).max().astype(np.float32 if single else float)
    noise = 2 * float(np.spacing(largest))
    apart = np.diff(levels) > (0 if single else 4 * noise)
    return levels[np.append(True, apart)], noise


def recording_step(values: Array) -> float:
    """The step of the grid on which some numbers lie, or 0."""
    return GridSearch().step(values)


def describe_steps(steps: Array, unit: str = "") -> str:
    """As in ``steps of 1 along axis 3``."""
    if len(set(steps.round(12))) == 1:
        return f"steps of {steps[0]:.4g}{unit}"
    return "steps of " + " and ".join(
        f"{step:.4g} along axis {axis}" for axis, step in enumerate(steps, 1) if step
    )
