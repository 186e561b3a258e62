"""A process on a line whose clock runs at a varying speed (Berman 1981)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.combinators import Derived
from pointproc.processes.poisson import SpatialFunction, as_function, evaluate_function
from pointproc.windows import Box, Window
from pointproc.windows.box import as_interval

_STEPS = 4096  # over which the speed is taken as constant


class Clock:
    """Operational time in an interval: the integral of a speed from the interval's start."""

    def __init__(self, speed: SpatialFunction, window: Window) -> None:
        start, length = as_interval(window, "a time-rescaled process")
        self._times = np.linspace(start, start + length, _STEPS + 1)
        middles = (self._times[1:] + self._times[:-1]) / 2
        speeds = evaluate_function("speed", speed, middles[:, None])
        if not speeds.any():
            raise InputError("speed is 0 throughout the window, so no time passes")
        self._readings = np.append(0, speeds.cumsum() * (length / _STEPS))
        self.window = Box([0], self._readings[-1:])

    def operational(self, times: Array) -> Array:
        return np.interp(times, self._times, self._readings)

    def real(self, readings: Array) -> Array:
        return np.interp(readings, self._readings, self._times)


def in_operational_time(X: Patterns, speed: SpatialFunction) -> Patterns:
    """Each record as its clock shows it."""
    clocks = {window: Clock(speed, window) for window in set(X.windows)}
    if not X.own_windows:
        return Patterns(clocks[X.window].operational(X.points), X.offsets, clocks[X.window].window, X.marks)
    parts = [clocks[window].operational(points) for points, window in zip(X, X.windows, strict=True)]
    return Patterns(
        np.concatenate(parts), X.offsets, [clocks[window].window for window in X.windows], X.marks
    )


@dataclass(frozen=True)
class TimeRescaled(Derived):
    """A stationary process on a line, run faster and slower: a renewal process that follows a stimulus, say.

    Args:
        process: The process at speed 1.
        speed: The factor on its rate at each time: a function of ``x``, given as `Poisson`'s intensity is.

    Example:
        >>> process = pp.TimeRescaled(pp.Renewal(rate=20, shape=4), speed="2 * x")
        >>> round(process.mean_count(pp.Box([0], [3])))
        180
    """

    speed: SpatialFunction

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"speed": ("x",)}

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "speed", as_function("speed", self.speed))

    def _source(self, window: Window) -> Window:
        return Clock(self.speed, window).window

    def approximate(self, window: Window) -> Process:
        return TimeRescaled(self.process.approximate(window), self.speed)

    def intensity_at(self, points: Array) -> Array:
        return self.process.intensity_at(points) * evaluate_function("speed", self.speed, points)

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        speeds = evaluate_function("speed", self.speed, points)
        return {name: found * speeds for name, found in self.process.intensity_by_type(points).items()}

    def mean_count(self, window: Window) -> float:
        return self.process.mean_count(Clock(self.speed, window).window)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        clock = Clock(self.speed, window)
        X = self.process.draw(clock.window, n, rng)
        return Patterns(clock.real(X.points), X.offsets, window, X.marks)
