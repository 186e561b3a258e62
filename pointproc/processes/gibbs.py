"""Pairwise-interaction Gibbs processes, by Markov chain Monte Carlo."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pointproc._support.errors import InputError, RunError, located, number, whole
from pointproc._support.expressions import parse
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.gibbs_spaces import (
    Embedded,
    close_pairs,
    draw_positions,
    embedded_reach,
    interaction_space,
)
from pointproc.processes.poisson import AXES, Poisson, SpatialFunction, check_function, evaluate_function
from pointproc.windows import MetricSpace, Sphere, Window

_TABLE = 2**14
_FORBIDDEN = 1e100

Chain = Callable[[np.random.Generator], Array]


def _tabulated(reach: float) -> Array:
    """The distances at which a potential is tabulated."""
    return (np.arange(_TABLE) + 0.5) * reach / _TABLE


def cell_grid(window: Embedded, reach: float, points: float) -> tuple[Array, Array, int, int]:
    """Origin, cells per unit and padded shape of cells at least `reach` wide over the first two axes."""
    sides = (window.high - window.low)[:2]
    cells = np.clip(np.floor(sides / reach), 1, np.ceil((4 * points + 1) ** (1 / len(sides))))
    height = int(cells[0]) + 3
    width = int(cells[1]) + 3 if len(cells) > 1 else 3
    return np.array(window.low[:2]), cells / sides, height, width


@dataclass(frozen=True)
class Gibbs(Process):
    """The process of density ∝ Π beta(ξ) · exp(−Σ potential(r)), summed over pairs closer than `reach`.

    Draws are approximate: each is the end of a birth-and-death chain (Geyer and Møller 1994). Distances
    are the window's own: along great circles on a sphere, and the metric's in a `MetricSpace`.

    Args:
        beta: The activity: a number, a formula of ``x``, ``y`` and ``z``, or a function.
        potential: A number, a formula of ``r``, or a function of an array of distances. It is
            tabulated at 16,384 distances; ``inf`` forbids a distance.
        reach: Pairs at least this far apart do not interact.
        steps: The chain's length; by default 200 for each point that `beta` alone would give.

    Example:
        >>> process = pp.Gibbs(beta=50, potential="1 - r / 0.1", reach=0.1)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    beta: SpatialFunction
    potential: float | str | Callable[[Array], Array]
    reach: float
    steps: int | None = None

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"beta": AXES, "potential": ("r",)}

    def __post_init__(self) -> None:
        check_function("beta", self.beta)
        number("reach", self.reach, above=0)
        if self.steps is not None:
            whole("steps", self.steps, least=1)
        self._energies(_tabulated(self.reach))

    @property
    def caveat(self) -> str:
        return "drawn by MCMC, so approximate"

    def _energies(self, distances: Array) -> Array:
        if isinstance(self.potential, str):
            with located("potential"):
                parse(self.potential).require(["r"])
            values = parse(self.potential)({"r": distances})
        else:
            values = self.potential(distances) if callable(self.potential) else self.potential
        energies = np.broadcast_to(np.asarray(values, dtype=float), len(distances))
        for bad in np.flatnonzero(~(energies > -np.inf)):
            raise InputError(
                f"potential is {energies[bad]} at r = {distances[bad]:.4g}, but must be a number or inf"
            )
        return np.minimum(energies, _FORBIDDEN)

    def check(self, window: Window) -> None:
        self.typical_count(interaction_space(window, "a Gibbs process"))

    def typical_count(self, window: Window) -> float:
        return Poisson(self.beta).mean_count(window)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        space = interaction_space(window, "a Gibbs process")
        free = self.typical_count(window)
        steps = int(self.steps or max(2000, 200 * free))
        most = int(20 * free) + 200
        if isinstance(space, MetricSpace):
            chain = self._chain_on_list(space, steps, most)
        else:
            chain = self._embedded_chain(space, steps, most)
        patterns = []
        for _ in range(n):
            patterns.append(chain(rng))
            if len(patterns[-1]) == most:
                raise RunError(
                    f"the chain passed {most} points: the potential attracts too much; add a hard core"
                )
        return Patterns.from_arrays(patterns, window)

    def _log_activity(self, points: Array, window: Window) -> Array:
        return np.log(np.maximum(evaluate_function("beta", self.beta, points) * window.volume, 1e-300))

    def _embedded_chain(self, window: Embedded, steps: int, most: int) -> Chain:
        from pointproc.processes.gibbs_kernels import metropolis

        reach = embedded_reach(window, self.reach)
        lengths = _tabulated(reach)
        energies = self._energies(window.arc(lengths) if isinstance(window, Sphere) else lengths)
        grid = cell_grid(window, reach, self.typical_count(window))

        def chain(rng: np.random.Generator) -> Array:
            points = window.uniform(steps, rng)
            embedded = np.ascontiguousarray(window.embed(points))
            activity = self._log_activity(points, window)
            return points[metropolis(embedded, activity, rng.random((steps, 3)), energies, reach, grid, most)]

        return chain

    def _chain_on_list(self, space: MetricSpace, steps: int, most: int) -> Chain:
        from pointproc.processes.gibbs_kernels import metropolis_on_list

        starts, others, distances = close_pairs(space, self.reach)
        # Two points may share a place, and many a potential has no value at 0.
        energies = self._energies(np.where(distances > 0, distances, _tabulated(self.reach)[0]))
        activity = self._log_activity(space.points, space)

        def chain(rng: np.random.Generator) -> Array:
            proposed = draw_positions(space, steps, rng)
            draws = rng.random((steps, 3))
            return space.points[metropolis_on_list(proposed, activity, draws, starts, others, energies, most)]

        return chain
