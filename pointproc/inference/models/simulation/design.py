"""What the training patterns of a fit by simulation are drawn from.

The prior is even over the family's box, but most of the box gives counts unlike the data's. So a simulation
is kept if its process's mean count is near the design's, or else if its own count is. Given a count that the
design serves, what is kept is then a sample of the whole prior. Going by the mean alone would cut off the
posterior of a process whose counts vary widely, such as one of few clusters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Family
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.observed import record
from pointproc.inference.models.simulation.features import features
from pointproc.inference.models.space import Space
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Window

COUNT_FACTOR = 3  # a count within this factor of the design's is near it
SERVED = 2.2  # a design serves counts within this factor of its own
_MOST_DEVIATIONS = 2.5  # of the logarithm of a count, by which it is thought to stray from its mean
_MOST_COUNT = 8  # times the design's: a pattern with more is far from any that it serves, and costly
_MOST_FAR = 4  # draws for each near one that is wanted; a fixed argument can leave none near
_MOST_ATTEMPTS = 400  # for each draw from the prior


class PriorDraws(NamedTuple):
    """Coordinates whose mean count is near the design's, and those whose count may be so only by chance."""

    near: Array
    far: Array


def is_near(ratio: Array | float) -> Array:
    """Of a count to the design's."""
    return np.asarray((ratio >= 1 / COUNT_FACTOR) & (ratio <= COUNT_FACTOR))


def _may_be_served(ratio: float, dispersion: float) -> bool:
    """Whether a lognormal count, whose mean is `ratio` times a design's, can be one that it serves."""
    variance = math.log1p(dispersion)
    from_median = abs(math.log(ratio) - variance / 2)
    return from_median <= math.log(SERVED) + _MOST_DEVIATIONS * math.sqrt(variance)


@dataclass(frozen=True)
class Design:
    """A family in some windows, at about some density. Patterns that it serves share its simulations.

    Attributes:
        steps: The resolution of each axis.
        keep: The probability of keeping a point, if the family is thinned by a trend.
        kept: Its mean over the windows.
    """

    family: Family
    windows: tuple[Window, ...]
    density: float
    steps: tuple[float, ...]
    keep: GriddedFunction | None = None
    kept: float = 1.0

    @cached_property
    def window(self) -> Window:
        return max(self.windows, key=lambda window: window.volume)

    @cached_property
    def space(self) -> Space:
        return self.family.space(self.window, self.density / self.kept * self.window.volume)

    @cached_property
    def ladder(self) -> Ladder:
        return Ladder.of(self.window, self.density, np.array(self.steps))

    @cached_property
    def _shares(self) -> Array:
        volumes = np.array([window.volume for window in self.windows])
        return volumes.cumsum() / volumes.sum()

    def process(self, coordinates: Array) -> Process:
        """Before any thinning."""
        return self.family.cls(**self.family.fixed, **self.space.named(coordinates))

    def from_prior(self, n: int, rng: np.random.Generator) -> PriorDraws:
        """Even over the coordinates that the class accepts, until `n` are near, or many more are far."""
        count = self.density / self.kept * self.window.volume
        size = len(self.space.names)
        near: list[Array] = []
        far: list[Array] = []
        refusal = f"none gives about {count:.0f} points"
        for _ in range(_MOST_ATTEMPTS):
            for coordinates in rng.uniform(self.space.low, self.space.high, (n, size)):
                try:
                    process = self.process(coordinates)
                    mean = process.approximate_count(self.window)
                except InputError as error:
                    refusal = str(error)
                    continue
                if mean is None or is_near(mean / count):
                    near.append(coordinates)
                elif mean > 0 and _may_be_served(mean / count, process.count_dispersion(self.window)):
                    far.append(coordinates)
                if len(near) == n or len(far) == _MOST_FAR * n:
                    return PriorDraws(np.reshape(near, (-1, size)), np.reshape(far, (-1, size)))
        raise InputError(f"hardly any value in the ranges of {self.family.name} can be used: {refusal}")

    def simulate_prior(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The coordinates and features of the near draws, and of the far ones whose count came out near."""
        draws = self.from_prior(n, rng)
        parts = [*self._simulations(draws.near, rng), *self._simulations(draws.far, rng, only_near=True)]
        return stacked(parts)

    def simulate(self, coordinates: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """One pattern for each row, in a window chosen by its volume. Gives the rows kept, and features."""
        return stacked(list(self._simulations(coordinates, rng)))

    def _simulations(
        self, coordinates: Array, rng: np.random.Generator, only_near: bool = False
    ) -> Iterator[tuple[Array, Array]]:
        steps = np.array(self.steps)
        chosen = np.minimum(self._shares.searchsorted(rng.random(len(coordinates))), len(self.windows) - 1)
        for position in np.unique(chosen):
            window = self.windows[position]
            here = coordinates[chosen == position]
            drawn = Patterns.concatenate([record(self.process(row), window, 1, steps, rng) for row in here])
            if self.keep is not None:
                drawn = drawn.keep_points(rng.random(len(drawn.points)) < self.keep(*drawn.points.T), window)
            wanted = drawn.counts <= _MOST_COUNT * self.density * self.window.volume
            if only_near:
                wanted &= is_near(drawn.counts / (self.density * window.volume))
            yield here[wanted], features(drawn[wanted], self.ladder)


def stacked(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Batches of simulations as one: their coordinates, and what was measured of them."""
    return np.vstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])
