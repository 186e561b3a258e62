"""The patterns given to `fit_lattice`: checked, in their windows, and freed of rounding."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.fitting.evidence import LEAST_POINTS
from pointproc.inference.fitting.pool import Pool
from pointproc.inference.one_pattern import (
    OnePattern,
    enclose,
    infer_window,
    observe,
    recorded_steps,
    without_stragglers,
)
from pointproc.patterns import Patterns
from pointproc.preparation.resolution import GridSearch, describe_steps
from pointproc.preparation.unrounding import Unrounding
from pointproc.windows import Hull, Region


@dataclass(frozen=True, eq=False)
class Observed:
    """One pattern or several. `left_out` counts the stragglers that an inferred window does not hold."""

    patterns: list[OnePattern]
    left_out: int = 0

    @classmethod
    def of(cls, points: Any, window: Any) -> Self:
        if isinstance(points, Patterns) and len(points) != 1:
            return cls(_several(points, window))
        one = observe(points, window, LEAST_POINTS, "fit_lattice")
        _require_spread(one.points - one.points[0])
        if not one.inferred:
            return cls([one])
        kept = without_stragglers(one.points)
        return cls([one._replace(points=kept, window=window_around(kept))], len(one.points) - len(kept))

    @cached_property
    def pool(self) -> Pool:
        return Pool.of([one.points for one in self.patterns], [one.window for one in self.patterns])

    @property
    def inferred(self) -> bool:
        return self.patterns[0].inferred

    @property
    def dated(self) -> bool:
        return self.patterns[0].dated

    def steps(self, resolution: Any) -> Array:
        """Each axis's resolution, as given or else as the points show it; 0 where it does not matter."""
        if resolution is None and len(self.patterns) > 1:
            return GridSearch().coarse_steps(self.pool.points, self.pool.volume)
        steps = recorded_steps(self.patterns[self.pool.counts.argmax()], resolution)
        if (
            resolution is None and self.pool.dim == 1 and not steps.any()
        ):  # the smallest gaps may all be equal
            search = GridSearch(most_candidates=GridSearch.most_divisions)
            return search.coarse_steps(self.pool.points, self.pool.volume)
        return steps

    def fills_grid(self, steps: Array) -> bool:
        """Whether most patterns take the grid's nodes as a true lattice's points do."""
        filled = [GridSearch().fills_grid(points, steps) for points in self.pool.arrays if len(points) > 1]
        return bool(np.mean(filled) > 0.5)

    def unrounded(self, steps: Array) -> Self:
        """With each point spread at random within its step."""
        return replace(self, patterns=[_unrounded(one, steps) for one in self.patterns])

    def describe(self) -> str:
        first = self.patterns[0]
        if len(self.patterns) == 1:
            return first.describe()
        text = f"{self.pool.size:,} points in {len(self.patterns):,} patterns, fitted together."
        if first.steps is None:
            return text
        steps = describe_steps(first.steps, "")
        return f"{text}\nThey were recorded in {steps}, so each was spread at random within its step."

    def to_dict(self) -> dict[str, Any]:
        """The window is None if the patterns have their own."""
        found = self.patterns[0].to_dict() | {"points": self.pool.size, "patterns": len(self.patterns)}
        if len(set(self.pool.windows)) > 1:
            found["window"] = None
        return found | {"left_out": self.left_out}


def window_around(points: Array) -> Region:
    """The window that the points suggest; in space too it is their hull, if that is far from a box."""
    n, dim = points.shape
    if dim == 3:
        hull, corners = enclose(points)
        # Uniform points leave a share of about 1.3 log²(n) / n of their box outside their hull.
        if 1 - hull.volume / np.prod(hull.high - hull.low) > 2.5 * np.log(n) ** 2 / n + 0.03:
            centre = points.mean(axis=0)
            return Hull(centre + (points[corners] - centre) / np.cbrt(1 - min(len(corners) / n, 0.5)))
    return infer_window(points)


def _several(X: Patterns, window: Any) -> list[OnePattern]:
    if len(X.points) < LEAST_POINTS:
        raise InputError(f"fit_lattice needs at least {LEAST_POINTS} points, but these have {len(X.points)}")
    pairs = zip(X, X.windows, strict=True)
    patterns = [observe(points, window or own, 0, "fit_lattice") for points, own in pairs]
    steps = np.vstack([one.points[1:] - one.points[:1] for one in patterns])
    if len(steps) < LEAST_POINTS - 1:
        raise InputError(
            "each pattern's shift takes up one of its points, which leaves too few to fit a lattice; "
            "give longer patterns"
        )
    _require_spread(steps)
    return patterns


def _require_spread(steps: Array) -> None:
    """Refuse steps between points that have too many coordinates, or do not vary along them all."""
    dim = steps.shape[1]
    if dim > 3:
        raise InputError(f"fit_lattice takes 1, 2 or 3 coordinates, not {dim}; choose three")
    if np.linalg.matrix_rank(steps) < dim:
        flat = "lie on a line or in a plane" if dim == 3 else "lie on a line"
        raise InputError(f"the points coincide or {flat}; give only coordinates along which they vary")


def _unrounded(one: OnePattern, steps: Array) -> OnePattern:
    if not len(one.points):
        return one._replace(steps=steps)
    spread = Unrounding().spread_repeatably(one.points, steps, None if one.inferred else one.window)
    return one._replace(
        points=spread, window=window_around(spread) if one.inferred else one.window, steps=steps
    )
