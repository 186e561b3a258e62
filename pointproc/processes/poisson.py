"""Poisson processes."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pointproc._support.errors import InputError, located, number
from pointproc._support.expressions import parse
from pointproc._support.types import Array
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns, offsets_of
from pointproc.processes.base import Process, Ranges, around
from pointproc.windows import Region, Window
from pointproc.windows.base import mesh

AXES = ("x", "y", "z")
_PROBES = 2**18
_PROPOSALS_AT_ONCE = 2**15  # small enough to stay in the processor's cache
_MOST_PROPOSALS = 1e9

_GRID_PROBES = 2**14  # enough for a function that is linear between the nodes of a grid

SpatialFunction = float | str | Callable[..., Array]


def as_function(name: str, field: Any) -> SpatialFunction:
    """Check a function of place. It may also be a grid of values as a mapping, or a kernel estimate."""
    if isinstance(field, Mapping):
        with located(name):
            return GriddedFunction.from_spec(field)
    if hasattr(field, "as_function"):
        return field.as_function()
    check_function(name, field)
    return field


def check_function(name: str, field: SpatialFunction) -> None:
    """Refuse anything but a number ≥ 0, a formula of x, y and z, or a function."""
    if isinstance(field, str):
        with located(name):
            parse(field).require(AXES)
    elif not callable(field):
        number(name, field, least=0)


def evaluate_function(name: str, field: SpatialFunction, points: Array) -> Array:
    """A field's values at the (n, d) points; any that is negative or not finite is refused."""
    if isinstance(field, str):
        expression = parse(field)
        for axis in expression.names.intersection(AXES[points.shape[1] :]):
            raise InputError(f"{name} uses {axis}, but the window has only {points.shape[1]} dimension(s)")
        found = expression(dict(zip(AXES, points.T, strict=False)))
    else:
        found = field(*points.T) if callable(field) else field
    try:
        values = np.broadcast_to(np.asarray(found, dtype=float), len(points))
    except ValueError:
        raise InputError(f"{name} must give one value for each point, not shape {np.shape(found)}") from None
    if len(values) and not 0 <= values.min() <= values.max() < np.inf:
        worst = np.argmin(np.where(np.isfinite(values), values, -np.inf))
        place = ", ".join(f"{value:.4g}" for value in points[worst])
        raise InputError(f"{name} is {values[worst]:.4g} at ({place}), but must be finite and not negative")
    return values


@dataclass(frozen=True)
class Poisson(Process):
    """The Poisson process; an inhomogeneous one is drawn by thinning (Lewis and Shedler 1979).

    Args:
        intensity: Points per unit volume: a number, a formula of ``x``, ``y`` and ``z``, a function
            that takes one array for each coordinate, an estimate from `kernel_intensity`, or a grid of
            values as ``{low: […], high: […], values: […]}``.
        bound: A number that the intensity never exceeds. By default it is found on a grid of 2¹⁸
            points, so give it when a peak is narrower than that grid. A bound that proves too low is
            raised and the draw repeated.

    Example:
        >>> process = pp.Poisson("200 * x")
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), round(process.mean_count(X.window))
        (3, 100)
    """

    intensity: SpatialFunction
    bound: float | None = None

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"intensity": AXES}

    def __post_init__(self) -> None:
        object.__setattr__(self, "intensity", as_function("intensity", self.intensity))
        if self.bound is not None:
            number("bound", self.bound, above=0)

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        return {"intensity": around(count / window.volume)}

    @property
    def _varies(self) -> bool:
        return isinstance(self.intensity, str) or callable(self.intensity)

    def intensity_at(self, points: Array) -> Array:
        return evaluate_function("intensity", self.intensity, points)

    @property
    def is_poisson(self) -> bool:
        return True

    def _rough_mean_count(self, window: Window) -> float:
        points, weights = window.quadrature(2**13 if self._varies else 4)
        return float(self.intensity_at(points) @ weights)

    def check(self, window: Window) -> None:
        self.mean_count(window)

    def mean_count(self, window: Window) -> float:
        if isinstance(self.intensity, str) or callable(self.intensity):
            return self._mean_and_peak(window)[0]
        return float(self.intensity) * window.volume

    def _mean_and_peak(self, window: Window) -> tuple[float, float]:
        if isinstance(self.intensity, GriddedFunction):
            points, weights = window.quadrature(_GRID_PROBES)
            return float(self.intensity_at(points) @ weights), float(self.intensity.values.max())
        # A function may close over values that change, so only a formula's are remembered.
        return (_remembered_mean_and_peak if isinstance(self.intensity, str) else _mean_and_peak)(
            self.intensity, window
        )

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        if not self._varies:
            offsets = offsets_of(rng.poisson(self.mean_count(window), n))
            return Patterns(window.uniform(offsets[-1], rng), offsets, window)
        bound = self.bound or 1.05 * self._mean_and_peak(window)[1]
        while True:
            if bound * window.volume > _MOST_PROPOSALS:
                raise InputError(f"the intensity reaches {bound:.3g}, too high to thin; is it unbounded?")
            outcome = self._thin(window, n, bound, rng)
            if isinstance(outcome, Patterns):
                return outcome
            bound = 1.5 * outcome

    def _thin(self, window: Window, n: int, bound: float, rng: np.random.Generator) -> Patterns | float:
        """The patterns, or else a value of the intensity above `bound`."""
        offsets = offsets_of(rng.poisson(bound * window.volume, n))
        points = [np.empty((0, window.dim))]
        kept = [np.empty(0, dtype=np.int64)]
        for start in range(0, offsets[-1], _PROPOSALS_AT_ONCE):
            proposed = window.uniform(min(_PROPOSALS_AT_ONCE, offsets[-1] - start), rng)
            values = self.intensity_at(proposed)
            if values.max() > bound:
                return float(values.max())
            accepted = np.flatnonzero(rng.random(len(values)) * bound < values)
            points.append(proposed[accepted])
            kept.append(start + accepted)
        return Patterns(np.concatenate(points), np.searchsorted(np.concatenate(kept), offsets), window)


def _mean_and_peak(intensity: SpatialFunction, window: Window) -> tuple[float, float]:
    """The intensity's integral, and its maximum after zooming in on the highest probe."""
    points, weights = window.quadrature(_PROBES)
    values = evaluate_function("intensity", intensity, points)
    peak = points[values.argmax()]
    highest = values.max()
    if isinstance(window, Region) and window.dim <= 3:
        step = (window.volume / len(points)) ** (1 / window.dim)
        near = peak + step * mesh([np.linspace(-0.99, 0.99, 20)] * window.dim)
        highest = evaluate_function("intensity", intensity, near[window.contains(near)]).max(initial=highest)
    return float((values * weights).sum()), float(highest)


_remembered_mean_and_peak = functools.lru_cache(maxsize=4096)(_mean_and_peak)
