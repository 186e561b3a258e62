"""The Strauss process, drawn exactly by dominated coupling from the past (Kendall and Møller 2000)."""

import math
from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.errors import RunError, number, unknown
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.gibbs import Gibbs, cell_grid
from pointproc.windows import Window
from pointproc.windows.base import as_region

_SAMPLERS = ("exact", "mcmc")
_MOST_BIRTHS = 4_000_000
_LEAST_PAST = 100  # lifetimes that are tried however many births they take


@dataclass(frozen=True)
class Strauss(Process):
    """The process of density ∝ beta^n · gamma^(pairs closer than `radius`), confined to the window.

    `gamma` = 0 is the hard core, and 1 is Poisson. Where repulsion is too strong for the exact sampler
    to coalesce it raises an error, and ``sampler="mcmc"`` gives approximate draws.
    """

    beta: float
    gamma: float
    radius: float
    sampler: str = "exact"

    def __post_init__(self) -> None:
        number("beta", self.beta, least=0)
        number("gamma", self.gamma, least=0, most=1)
        number("radius", self.radius, above=0)
        if self.sampler not in _SAMPLERS:
            raise unknown("sampler", self.sampler, _SAMPLERS)

    @property
    def _potential(self) -> float:
        return abs(math.log(self.gamma)) if self.gamma else math.inf

    def _as_gibbs(self) -> Gibbs:
        return Gibbs(self.beta, self._potential, self.radius)

    @property
    def caveat(self) -> str:
        return self._as_gibbs().caveat if self.sampler == "mcmc" else ""

    def check(self, window: Window) -> None:
        as_region(window, "the Strauss process")

    def typical_count(self, window: Window) -> float:
        return self.beta * window.volume

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        if self.sampler == "mcmc":
            return self._as_gibbs().draw(window, n, rng)
        grid = cell_grid(as_region(window, "the Strauss process"), self.radius, self.typical_count(window))
        return Patterns.from_arrays([self._coalesce(window, grid, rng) for _ in range(n)], window)

    def _history(self, window: Window, deaths: Array, rng: np.random.Generator) -> list[Array]:
        """Place, birth, death and tolerance of dominating points; time 0 is now and lifetimes average 1."""
        n = len(deaths)
        births = np.minimum(deaths, 0) - rng.standard_exponential(n)
        return [
            window.uniform(n, rng),
            births,
            deaths,
            rng.standard_exponential(n) / max(self._potential, 1e-300),
        ]

    def _coalesce(self, window: Window, grid: tuple, rng: np.random.Generator) -> Array:
        from pointproc.processes.gibbs_kernels import sandwich

        rate = self.typical_count(window)
        history = self._history(window, np.ones(rng.poisson(rate)), rng)
        known, past = 0.0, 2 * math.log(rate + 2) + 2
        while rate * past < _MOST_BIRTHS or past < _LEAST_PAST:
            earlier = self._history(
                window, -rng.uniform(known, past, rng.poisson(rate * (past - known))), rng
            )
            history = [np.concatenate(pair) for pair in zip(history, earlier, strict=True)]
            order = history[1].argsort()
            points, births, deaths, tolerances = (column.take(order, axis=0) for column in history)
            states = sandwich(points, births, deaths, tolerances, -past, float(self.radius), grid)
            now = np.flatnonzero(deaths > 0)
            if not (states[now] == 1).any():
                return points[now[states[now] == 2]]
            known, past = past, 2 * past
        raise RunError(
            f"the exact sampler did not coalesce in {len(history[1]):,} births for {self}: "
            "the repulsion is too strong. Use sampler='mcmc' for approximate draws"
        )
