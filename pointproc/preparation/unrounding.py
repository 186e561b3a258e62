"""Spreading rounded points back over the cells that the rounding hides.

Rounding makes points coincide and keeps the others a whole step apart, which looks like clustering or like
regularity. A Poisson pattern that is rounded and then spread evenly over its cells is Poisson again.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns, window_or_windows
from pointproc.preparation.resolution import GridSearch
from pointproc.sharing import shared
from pointproc.windows import Region

_MOST_PADDING = 8  # patterns are screened in one padded table, unless that is so many times their size


@dataclass(frozen=True)
class Unrounding(State):
    """Each pattern is treated alone.

    Attributes:
        search: How its resolution is found.
        edge_margin: Values that come within this share of a step of one edge, and stop as near to a whole
            step short of the other, were rounded down or up, and not to the nearest.
        attempts: How often a point is drawn again if it lands outside the window. Then it stays as it was.
    """

    search: GridSearch = field(default_factory=GridSearch)
    edge_margin: float = 0.25
    attempts: int = 30

    def steps(self, X: Patterns) -> dict[int, Array]:
        """For the position of each pattern that was plainly rounded, the step along each axis."""
        if not isinstance(X.frame, Region):
            return {}
        volumes = X.volumes
        suspects = np.flatnonzero(_may_be_rounded(X, volumes, self.search)).tolist()
        found = {number: _steps_to_spread(X[number], volumes[number], self.search) for number in suspects}
        return {number: steps for number, steps in found.items() if steps is not None}

    def apply(self, X: Patterns) -> Patterns:
        """The patterns, with each one that was plainly rounded spread over its cells."""
        rounded = self.steps(X)
        if not rounded:
            return X
        points = X.points.copy()
        windows = X.windows
        for number, steps in rounded.items():
            window = windows[number]
            assert isinstance(window, Region)
            rows = slice(X.offsets[number], X.offsets[number + 1])
            points[rows] = self.spread_repeatably(X[number], steps, window)
        return Patterns(points, X.offsets, window_or_windows(X), X.marks)

    def spread(self, points: Array, steps: Array, window: Region | None, rng: np.random.Generator) -> Array:
        """Each point anywhere in its cell, within the window."""
        centre = np.zeros(len(steps)) if window is None else self._cell_centre(points, steps, window)
        found = points.copy()
        waiting = np.arange(len(points))
        for _ in range(self.attempts):
            tried = points[waiting] + steps * (centre + rng.uniform(-0.5, 0.5, (len(waiting), len(steps))))
            inside = np.ones(len(tried), dtype=bool) if window is None else window.contains(tried)
            found[waiting[inside]] = tried[inside]
            waiting = waiting[~inside]
            if not len(waiting):
                break
        return found

    def spread_repeatably(self, points: Array, steps: Array, window: Region | None) -> Array:
        """The same, seeded by the pattern itself, whatever its order, units and origin."""
        nodes = np.where(steps > 0, np.rint((points - points.min(axis=0)) / np.where(steps, steps, 1)), 0)
        order = np.lexsort([*points.T, *nodes.T])
        rng = np.random.default_rng(zlib.crc32(nodes[order].astype("<i8").tobytes()))
        found = np.empty_like(points)
        found[order] = self.spread(points[order], steps, window, rng)
        return found

    def _cell_centre(self, points: Array, steps: Array, window: Region) -> Array:
        """In steps from the recorded value: ½ where values were rounded down, −½ where up, and else 0."""
        below = points.min(axis=0) - window.low
        above = window.high - points.max(axis=0)
        near = self.edge_margin * steps
        far = (1 - self.edge_margin) * steps
        rounded_down = (below < near) & (above > far)
        rounded_up = (above < near) & (below > far)
        return np.select([rounded_down, rounded_up], [0.5, -0.5], 0.0)


@shared
def _may_be_rounded(X: Patterns, volumes: Array, search: GridSearch) -> Array:
    """A quick first look at all the patterns: False for one whose every axis has a negligible gap.

    It errs towards True, so it saves time and changes no result.
    """
    counts = X.counts
    if not 1 < counts.max(initial=0) <= min(search.most_values, _MOST_PADDING * counts.mean()):
        return counts > 1
    negligible = search.negligible * (volumes / np.maximum(counts, 1)) ** (1 / X.points.shape[1])
    filled = np.arange(counts.max()) < counts[:, None]
    fine = np.ones(len(X), dtype=bool)
    for column in X.points.T:
        table = np.full(filled.shape, np.nan)
        table[filled] = column
        gaps = np.diff(np.sort(table, axis=1), axis=1)
        smallest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        beyond_noise = smallest > 8 * np.spacing(np.abs(column).max())
        fine &= beyond_noise & (smallest < 0.999 * negligible)
    return ~fine & (counts > 1)


@shared
def _steps_to_spread(points: Array, volume: float, search: GridSearch) -> Array | None:
    steps = search.coarse_steps(points, volume)
    return steps if steps.any() and not search.fills_grid(points, steps) else None
