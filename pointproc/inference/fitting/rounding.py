"""The scale of the displacements before the coordinates were rounded.

A point recorded at x lay within half a step h of it. So along each axis its likelihood is
F((x − site + h/2) / s) − F((x − site − h/2) / s), which is summed over the sites around it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import Layout, stencil
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.laws import Law

_ONE_SD = 0.32  # the tail beyond which a displacement is about a standard deviation, under any law
_NEGLIGIBLE = 0.3  # a step, in standard deviations, that adds under 0.4% to s
_HIDDEN = 0.15  # a standard deviation, in steps, that the errors of the fitted sites could mimic
_HIDDEN_IN_STEP = 0.5  # and one that rounding can, where all sites lie alike within their steps
_HARMONICS = 3  # sites that lie in up to this many ways within their steps are in step with the grid
_LEAST_CYCLES = 2  # through which their place in a step must turn, from a pattern's middle to its end
_MOST_TERMS = 100_000  # points times sites times axes
_HALF_CHI2_95 = 1.92
_UNROUNDED = 1e-4  # the step that stands for none, as a share of the largest


class Unrounded(NamedTuple):
    """A scale with its 95% interval, which starts at 0 if the rounding hides it, and its log-likelihood."""

    law: Law
    scale: float
    interval: tuple[float, float] | None
    score: float = np.nan

    @property
    def at_most(self) -> float | None:
        return self.interval[1] if self.interval and not self.interval[0] else None


def matters(layout: Layout, steps: Array) -> bool:
    """Whether the steps are large enough to add to the layout's scale."""
    return bool(steps.max() > _NEGLIGIBLE * layout.model.scale * layout.model.law.reach(_ONE_SD))


def by_variance(layout: Layout, added: float, interval: tuple[float, float] | None) -> Unrounded:
    """Sheppard's correction, for sites that are not plain: take away the variance that was `added`."""
    law = layout.model.law
    scale = layout.model.scale
    part = added / law.sd**2
    if scale**2 < 2 * part:
        upper = max(interval[1] if interval else 0, np.sqrt(2 * part))
        return Unrounded(law, float(np.sqrt(max(scale**2 - part, 0))), (0.0, float(upper)))
    if interval:
        low, high = np.sqrt(np.maximum(np.square(interval) - part, 0)).tolist()
        interval = (low, high)
    return Unrounded(law, float(np.sqrt(scale**2 - part)), interval)


def by_likelihood(
    layout: Layout, fitted: Pool, recorded: Pool, steps: Array, laws: list[Law]
) -> list[Unrounded]:
    """For each law, given the sites that were `fitted` to the recorded points or to those spread out."""
    moves = _moves(layout, fitted, recorded)
    hidden = _hidden_scatter(layout, fitted, steps)
    halves = np.maximum(steps, _UNROUNDED * steps.max()) / 2
    return [_profile(moves, halves, law, layout, hidden / law.reach(_ONE_SD)) for law in laws]


def _moves(layout: Layout, fitted: Pool, recorded: Pool) -> Array:
    """From the sites around each of some points to its recorded place; shape (points, sites, d)."""
    model = layout.model
    around = (layout.offsets[:, None] + stencil(model.dim) @ model.basis).reshape(-1, model.dim)
    rows = np.flatnonzero(fitted.counts[fitted.owners] > 1)
    rows = np.random.default_rng(0).permutation(rows)[: _MOST_TERMS // around.size]
    owners = fitted.owners[rows]
    nearest = layout.nearest(fitted.select(rows))
    spreading = (fitted.centres - recorded.centres)[owners]  # which has moved each pattern's sites
    displacements = nearest.displacements + (recorded.points - fitted.points)[rows] + spreading
    displacements /= np.sqrt(1 - 1 / fitted.counts[owners, None])  # the shift takes up a degree of freedom
    return (displacements + layout.offsets[nearest.lattices])[:, None] - around


def _hidden_scatter(layout: Layout, pool: Pool, steps: Array) -> float:
    """The standard deviation below which the displacements cannot be told from the rounding."""
    model = layout.model
    cells = (pool.points - pool.centres[pool.owners]) @ model.inverse
    hidden = _HIDDEN * steps.max()
    for axis in np.flatnonzero(steps):
        for harmonic in range(1, _HARMONICS + 1):
            turns = harmonic * model.basis[:, axis] / steps[axis]
            if np.abs(cells @ (turns - np.rint(turns))).max() < _LEAST_CYCLES:
                hidden = max(hidden, _HIDDEN_IN_STEP * steps[axis] / harmonic)
    return float(hidden)


def _profile(moves: Array, halves: Array, law: Law, layout: Layout, hidden: float) -> Unrounded:
    """The likeliest scale and its likelihood interval. One below `hidden` has only an upper bound."""
    model = layout.model

    def cost(log_scale: float) -> float:
        scale = np.exp(log_scale)
        near = (law.mass(moves / scale, halves / scale) / (2 * halves)).prod(axis=2).sum(axis=1)
        far = 2 * model.dim * law.cdf(np.asarray(-1.5 * model.spacing / scale))
        return -float(np.log(near * model.cell_volume + len(layout.offsets) * far + 1e-300).sum())

    logs = np.linspace(np.log(hidden / 10), np.log(max(model.spacing, hidden)), 12)
    place = int(np.argmin([cost(log_scale) for log_scale in logs]))
    bounds = (logs[max(place - 1, 0)], logs[min(place + 1, len(logs) - 1)])
    best = optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-3})
    low, high = (_end(cost, best.x, limit, best.fun + _HALF_CHI2_95) for limit in (logs[0], logs[-1]))
    scale = float(np.exp(best.x))
    interval = (low, high) if scale > hidden else (0.0, max(high, hidden))
    return Unrounded(law, scale, interval, -float(best.fun))


def _end(cost: Callable[[float], float], best: float, limit: float, level: float) -> float:
    """The scale, between two logarithms, at which the cost reaches the level."""
    if cost(limit) > level:
        limit = optimize.brentq(lambda log_scale: cost(log_scale) - level, best, limit, xtol=1e-3)
    return float(np.exp(limit))
