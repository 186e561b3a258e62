"""The Strauss process, drawn exactly by dominated coupling from the past (Kendall and Møller 2000)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import lambertw

from pointproc._support.errors import RunError, number, unknown
from pointproc._support.types import Array
from pointproc.patterns import Patterns, offsets_of
from pointproc.processes.base import Process, Ranges, mean_spacing
from pointproc.processes.gibbs import Gibbs, cell_grid
from pointproc.processes.gibbs_spaces import (
    Embedded,
    close_pairs,
    draw_positions,
    embedded_reach,
    interaction_space,
)
from pointproc.windows import MetricSpace, Sphere, Window
from pointproc.windows.disc import ball_volume

_SAMPLERS = ("exact", "mcmc")
_MOST_BIRTHS = 4_000_000
_LEAST_PAST = 100  # lifetimes that are tried however many births they take
_ACTIVITIES = (0.3, 30.0)  # that a fit considers, in densities of points
_RADII = (0.1, 1.6)  # likewise, in mean spacings
_MOST_EXACT_CROWDING = 2.0  # beyond it the exact sampler may take very long
_MOST_FITTED_CROWDING = 25.0  # beyond it the points are all but jammed, and a short chain does not mix
_SHORT_RUN = 5.0  # lifetimes, after which under 1% of the first points are left
_FORBIDDEN = 1e100


@dataclass(frozen=True)
class Strauss(Process):
    """The process of density ∝ beta^n · gamma^(pairs closer than `radius`), confined to the window.

    `gamma` = 0 is the hard core, and 1 is Poisson. Where repulsion is too strong for the exact sampler
    to coalesce it raises an error, and ``sampler="mcmc"`` gives approximate draws. Distances are the
    window's own: along great circles on a sphere, and the metric's in a `MetricSpace`.

    Args:
        beta: The activity, per unit volume.
        gamma: The factor for each close pair, from 0 to 1.
        radius: The distance below which a pair is close.
        sampler: ``exact`` or ``mcmc``.

    Example:
        >>> process = pp.Strauss(beta=120, gamma=0.5, radius=0.05)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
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

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        density = count / window.volume
        spacing = mean_spacing(window, count)
        return {
            "beta": (_ACTIVITIES[0] * density, _ACTIVITIES[1] * density),
            "gamma": (0, 1),
            "radius": (_RADII[0] * spacing, _RADII[1] * spacing),
        }

    @classmethod
    def from_parameters(cls, window: Window, **arguments: Any) -> Self:
        exact = cls(**arguments)._crowding(window) <= _MOST_EXACT_CROWDING
        return cls(**{"sampler": "exact" if exact else "mcmc", **arguments})

    def _crowding(self, window: Window) -> float:
        """How many of the points that beta alone would give stand in one point's way."""
        return self.beta * (1 - self.gamma) * ball_volume(window.dim) * self.radius**window.dim

    def approximate(self, window: Window) -> Process:
        if isinstance(window, MetricSpace) or type(self) is not Strauss:  # a subclass may draw otherwise
            return self
        return _ShortRunStrauss(self.beta, self.gamma, self.radius)

    def count_dispersion(self, window: Window) -> float:
        return 0.0  # repulsion makes counts vary less than Poisson ones

    def approximate_count(self, window: Window) -> float:
        """By the Poisson-saddlepoint approximation (Baddeley and Nair 2012). A jammed process counts as 0."""
        crowding = self._crowding(window)
        if crowding > _MOST_FITTED_CROWDING:
            return 0.0
        return self.typical_count(window) * math.exp(-lambertw(crowding).real)

    @property
    def _potential(self) -> float:
        return abs(math.log(self.gamma)) if self.gamma else math.inf

    def _as_gibbs(self) -> Gibbs:
        return Gibbs(self.beta, self._potential, self.radius)

    @property
    def caveat(self) -> str:
        return self._as_gibbs().caveat if self.sampler == "mcmc" else ""

    def check(self, window: Window) -> None:
        interaction_space(window, "the Strauss process")

    def typical_count(self, window: Window) -> float:
        return self.beta * window.volume

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        if self.sampler == "mcmc":
            return self._as_gibbs().draw(window, n, rng)
        space = interaction_space(window, "the Strauss process")
        patterns = []
        past = 2 * math.log(self.typical_count(window) + 2) + 2
        for _ in range(n):
            # Any first guess at the past gives the same pattern, so it may follow what the last one needed.
            pattern, needed = self._coalesce(space, past, rng)
            patterns.append(pattern)
            past *= 0.98 if needed == past else 1.1
        return Patterns.from_arrays(patterns, window)

    def _history(self, window: Window, past: float, known: float, rng: np.random.Generator) -> Array:
        """The dominating points that live after −`past`, less those that live after −`known` if it is not 0.

        The rows are births, in order; deaths; tolerances; and coordinates. Now is 0, and lifetimes average 1.
        In a `MetricSpace` the one coordinate is a position among its points.
        """
        rate = self.typical_count(window)
        old = rng.poisson(rate)
        young = rng.poisson(rate * (past - known))
        history = np.empty((3 + (1 if isinstance(window, MetricSpace) else window.dim), old + young))
        births, deaths, tolerances = rng.standard_exponential(out=history[:3])
        births[:old] = np.sort(-past - births[:old])
        spaced = births[old:].cumsum()  # normalised, these are sorted uniform draws
        births[old:] = spaced * ((past - known) / (spaced[-1:] + rng.standard_exponential())) - past
        deaths += np.maximum(births, -past)
        tolerances *= 1 / max(self._potential, 1e-300)
        if isinstance(window, MetricSpace):
            history[3] = draw_positions(window, old + young, rng)
        else:
            history[3:] = window.uniform(old + young, rng).T
        return history.compress(deaths < -known, axis=1) if known else history

    def _embedded_states(self, window: Embedded, history: Array, past: float) -> Array:
        """For each dominating point, whether it is in neither process (0), the upper (1) or both (2)."""
        from pointproc.processes.strauss_kernels import sandwich

        if isinstance(window, Sphere):
            history = np.ascontiguousarray(np.vstack([history[:3], window.embed(history[3:].T).T]))
        dim = len(window.low)
        radius = embedded_reach(window, self.radius)
        rate = self.typical_count(window)
        axis = int((window.high - window.low).argmax())
        side = window.high[axis] - window.low[axis]
        strips = int(max(1, min(side / radius, rate / 8)))
        slots = 32 * math.ceil((3 * rate / strips + 16) / 32)
        cutting = (axis, window.low[axis], strips / side)
        while True:
            table = np.empty((strips + 2, 2 + dim, slots))
            states = sandwich(history, -past, radius, cutting, table, (0,) * dim)
            if len(states) == history.shape[1]:
                return states
            slots += 32 * math.ceil(slots / 128)

    def _listed_states(self, space: MetricSpace, history: Array, past: float) -> Array:
        from pointproc.processes.strauss_kernels import sandwich_on_list

        starts, others, _ = close_pairs(space, self.radius)
        return sandwich_on_list(history, -past, starts, others)

    def _coalesce(
        self, window: Embedded | MetricSpace, past: float, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """A pattern, and how far into the past the coupling had to start."""
        rate = self.typical_count(window)
        history = self._history(window, past, 0.0, rng)
        while True:
            if isinstance(window, MetricSpace):
                states = self._listed_states(window, history, past)
            else:
                states = self._embedded_states(window, history, past)
            present = np.flatnonzero(history[1] > 0)
            if not (states[present] == 1).any():
                found = history[3:, present[states[present] == 2]].T
                if isinstance(window, MetricSpace):
                    return window.points[found[:, 0].astype(int)], past
                return found, past
            if 2 * rate * past > _MOST_BIRTHS and 2 * past > _LEAST_PAST:
                raise RunError(
                    f"the exact sampler did not coalesce in {history.shape[1]:,} births for {self}: "
                    "the repulsion is too strong. Use sampler='mcmc' for approximate draws"
                )
            history = np.hstack([self._history(window, 2 * past, past, rng), history])
            history = history.take(history[0].argsort(kind="stable"), axis=1)
            past = 2 * past


class _ShortRunStrauss(Strauss):
    """The end of a short run of births and deaths, which starts with one lifetime's births at once."""

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        from pointproc.processes.strauss_kernels import births_and_deaths

        space: Any = window
        rate = self.typical_count(window)
        radius = float(embedded_reach(space, self.radius))
        grid = cell_grid(space, radius, rate)
        potential = min(self._potential, _FORBIDDEN)
        patterns = []
        for _ in range(n):
            points = window.uniform(rng.poisson(rate * (1 + _SHORT_RUN)), rng)
            clocks = rng.standard_exponential((3, len(points)))
            spaced = clocks[0].cumsum()  # normalised, these are sorted uniform draws
            clocks[0] = np.maximum(spaced * ((1 + _SHORT_RUN) / (spaced[-1:] + rng.exponential())) - 1, 0)
            embedded = np.ascontiguousarray(space.embed(points))
            patterns.append(points[births_and_deaths(embedded, clocks, potential, radius, grid, _SHORT_RUN)])
        offsets = offsets_of([len(pattern) for pattern in patterns])
        return Patterns(np.concatenate([np.empty((0, window.dim)), *patterns]), offsets, window)
