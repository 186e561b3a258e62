"""The Strauss process, drawn exactly by dominated coupling from the past (Kendall and Møller 2000)."""

import math
from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.errors import RunError, number, unknown
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.gibbs import Gibbs
from pointproc.windows import Region, Window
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
        region, patterns = as_region(window, "the Strauss process"), []
        past = 2 * math.log(self.typical_count(window) + 2) + 2
        for _ in range(n):
            # Any first guess at the past gives the same pattern, so it may follow what the last one needed.
            pattern, needed = self._coalesce(region, past, rng)
            patterns.append(pattern)
            past *= 0.98 if needed == past else 1.1
        return Patterns.from_arrays(patterns, window)

    def _history(
        self, window: Window, past: float, known: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The dominating points that live after −`past`, less those that live after −`known` if it is not 0.

        Returns their places, and rows of births, deaths and tolerances. Now is 0, and lifetimes average 1.
        """
        rate = self.typical_count(window)
        old = -past - rng.standard_exponential(rng.poisson(rate))
        births = np.sort(np.append(old, rng.uniform(-past, -known, rng.poisson(rate * (past - known)))))
        lives, marks = rng.standard_exponential((2, len(births)))
        times = np.array([births, np.maximum(births, -past) + lives, marks / max(self._potential, 1e-300)])
        times = times[:, times[1] < -known] if known else times
        return window.uniform(times.shape[1], rng), times

    def _coalesce(self, window: Region, past: float, rng: np.random.Generator) -> tuple[Array, float]:
        """A pattern, and how far into the past the coupling had to start."""
        from pointproc.processes.strauss_kernels import sandwich

        rate, known, axis = self.typical_count(window), 0.0, int((window.high - window.low).argmax())
        side = window.high[axis] - window.low[axis]
        count = int(max(1, min(side / self.radius, rate / 8)))
        slots = 32 * math.ceil((4.5 * rate / count + 8) / 32)
        points, times = np.empty((0, window.dim)), np.empty((3, 0))
        while rate * past < _MOST_BIRTHS or past < _LEAST_PAST:
            earlier = self._history(window, past, known, rng)
            points, times = (
                np.ascontiguousarray(np.vstack([earlier[0], points])),
                np.ascontiguousarray(np.hstack([earlier[1], times])),
            )
            strips = np.minimum(
                ((points[:, axis] - window.low[axis]) * (count / side)).astype(np.int64), count - 1
            )
            arguments = points, strips, times, times[0].argsort(kind="stable"), -past, float(self.radius)
            while len(
                states := sandwich(
                    *arguments, np.empty((count + 2, 2 + window.dim, slots)), (0,) * window.dim
                )
            ) < len(points):
                slots *= 2
            present = np.flatnonzero(times[1] > 0)
            if not (states[present] == 1).any():
                return points[present[states[present] == 2]], past
            known, past = past, 2 * past
        raise RunError(
            f"the exact sampler did not coalesce in {len(points):,} births for {self}: "
            "the repulsion is too strong. Use sampler='mcmc' for approximate draws"
        )
