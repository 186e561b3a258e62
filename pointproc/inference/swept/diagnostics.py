"""Diagnostics that a study can sweep."""

from collections.abc import Sequence

import numpy as np

from pointproc._support.errors import InputError, number, pick, whole
from pointproc.inference.diagnosis.api import LEAST_POINTS, LEAST_SIMULATIONS
from pointproc.inference.diagnosis.graph import neighbour_graph, poisson_mutual
from pointproc.inference.diagnosis.monte_carlo import LEVEL, TESTS, simulate_features
from pointproc.inference.swept.base import NoAnswerError, Statistic, Swept
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.compound import Radial
from pointproc.processes.lattice import Lattice, per_axis
from pointproc.processes.poisson import Poisson
from pointproc.windows import Disc, Window
from pointproc.windows.base import as_region, vector


class RadialDensity(Statistic):
    """Points per unit volume within `radius` of `centre`; a stationary process has the same at any radius."""

    def __init__(self, radius: float, centre: float | Sequence[float] = 0.0) -> None:
        self.radius = number("radius", radius, above=0)
        self.centre = vector("centre", centre)

    def _disc(self, window: Window) -> Disc:
        return Disc(per_axis("centre", self.centre, window.dim), self.radius)

    def check(self, process: Process, window: Window, patterns: int) -> None:
        region = as_region(window, "radial-density")
        disc = self._disc(window)
        centre = disc.centre[None]
        if not region.contains(centre)[0] or region.edge_distance(centre)[0] < self.radius * (1 - 1e-9):
            raise InputError(f"{disc} does not lie within {window}; lower the radius or move the centre")

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        disc = self._disc(X.window)
        return float(disc.contains(X.points).sum() / (len(X) * disc.volume))

    def exact(self, process: Process, window: Window) -> float:
        stationary = isinstance(process, Lattice) and (process.shift == "random" or process.scale == np.inf)
        if not stationary and not isinstance(process, Poisson | Radial):
            return np.nan
        disc = self._disc(window)
        return process.mean_count(disc) / disc.volume


class MutualNeighbours(Statistic):
    """The share of points that are the nearest neighbour of their own nearest neighbour."""

    revision = 2
    least_points = 2

    def check(self, process: Process, window: Window, patterns: int) -> None:
        as_region(window, "mutual-neighbours")

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        shares = [neighbour_graph(points).mutual for points in X if len(points) > 1]
        return float(np.average(shares, weights=X.counts[X.counts > 1])) if shares else np.nan

    def exact(self, process: Process, window: Window) -> float:
        """For a Poisson process, in a window so large that its edge does not matter."""
        return poisson_mutual(window.dim) if _is_uniform(process) else np.nan


class DiagnosticTest(Swept):
    """One of the tests of `diagnose`, against the Poisson process."""

    def __init__(self, test: str = "envelope", simulations: int = 199) -> None:
        self.name = test
        self.test, self.least_dimension = pick("test", test, TESTS)
        self.simulations = whole("simulations", simulations, least=LEAST_SIMULATIONS)

    def check(self, process: Process, window: Window, patterns: int) -> None:
        if as_region(window, f"the test {self.name}").dim < self.least_dimension:
            raise InputError(
                f"the test {self.name} needs {self.least_dimension} dimensions or more; choose another"
            )

    def __call__(self, pattern: Patterns, rng: np.random.Generator) -> float:
        if len(pattern.points) < LEAST_POINTS:
            raise NoAnswerError(f"a pattern has under {LEAST_POINTS} points")
        window = as_region(pattern.window, f"the test {self.name}")
        features = simulate_features(pattern[0], window, self.simulations, rng)[1]
        return float(self.test(features, window.dim).p_value)


class RejectionRate(Statistic):
    """The share of patterns that a test of `diagnose` rejects at the 5% level."""

    revision = 2
    least_points = LEAST_POINTS
    is_share = True

    def __init__(self, test: str = "envelope", simulations: int = 39) -> None:
        self.test = DiagnosticTest(test, simulations)

    def check(self, process: Process, window: Window, patterns: int) -> None:
        self.test.check(process, window, patterns)

    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        rejected = [self.test(X[i : i + 1], rng) <= LEVEL for i in np.flatnonzero(X.counts >= LEAST_POINTS)]
        return float(np.mean(rejected)) if rejected else np.nan

    def exact(self, process: Process, window: Window) -> float:
        patterns = self.test.simulations + 1
        return int(LEVEL * patterns + 1e-9) / patterns if _is_uniform(process) else np.nan


def _is_uniform(process: Process) -> bool:
    if isinstance(process, Lattice):
        return process.scale == np.inf
    return isinstance(process, Poisson) and isinstance(process.intensity, int | float)
