"""What the training patterns of a fit by simulation are drawn from."""

from dataclasses import dataclass
from functools import cached_property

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

COUNT_FACTOR = 3  # the prior is of processes whose mean count is within this factor of the design's
_MOST_COUNT = 8  # times the design's: a pattern with more is far from any that it serves, and costly
_MOST_ATTEMPTS = 400  # for each draw from the prior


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

    def from_prior(self, n: int, rng: np.random.Generator) -> Array:
        """Coordinates that are even over those in the box which the class accepts, and whose count suits."""
        count = self.density / self.kept * self.window.volume
        found: list[Array] = []
        refusal = f"none gives about {count:.0f} points"
        for _ in range(_MOST_ATTEMPTS):
            for coordinates in rng.uniform(self.space.low, self.space.high, (n, len(self.space.names))):
                try:
                    mean = self.process(coordinates).approximate_count(self.window)
                except InputError as error:
                    refusal = str(error)
                    continue
                if mean is None or count / COUNT_FACTOR <= mean <= count * COUNT_FACTOR:
                    found.append(coordinates)
                if len(found) == n:
                    return np.array(found)
        raise InputError(f"hardly any value in the ranges of {self.family.name} can be used: {refusal}")

    def simulate(self, coordinates: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """One pattern for each row, in a window chosen by its volume. Gives the rows kept, and features."""
        steps = np.array(self.steps)
        chosen = np.minimum(self._shares.searchsorted(rng.random(len(coordinates))), len(self.windows) - 1)
        used = []
        rows = []
        for position in np.unique(chosen):
            window = self.windows[position]
            here = coordinates[chosen == position]
            drawn = Patterns.concatenate([record(self.process(row), window, 1, steps, rng) for row in here])
            if self.keep is not None:
                drawn = drawn.keep_points(rng.random(len(drawn.points)) < self.keep(*drawn.points.T), window)
            affordable = drawn.counts <= _MOST_COUNT * self.density * self.window.volume
            used.append(here[affordable])
            rows.append(features(drawn[affordable], self.ladder))
        return np.vstack(used), np.vstack(rows)
