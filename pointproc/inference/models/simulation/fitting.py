"""Fits any process that declares its free parameters."""

from dataclasses import replace
from functools import partial

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family, Runner, from_draws
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.observed import Observed, by_window
from pointproc.inference.models.simulation.design import COUNT_FACTOR, Design
from pointproc.inference.models.simulation.features import DIRECT, features
from pointproc.inference.models.simulation.pooled import pooled_posterior
from pointproc.inference.models.simulation.single import local_posterior
from pointproc.inference.models.simulation.table import Regression, table_for
from pointproc.inference.models.tiles import cut_into_tiles
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns

_LEAST_COUNT = 10  # the designs' counts are this times a power of COUNT_FACTOR
_SERVED = 2.2  # a design that others use serves a count within this factor of its own
_MOST_POINTS = 1400  # in a window, beyond which it is cut into tiles
_IN_A_TILE = 600
_MOST_WINDOWS = 200  # that simulations are drawn in; more are represented by an even choice of them
# The ratio of the ends of an interval for the intensity. A wider one is cut short by the design's counts.
_WIDEST_TRUSTED = 2.5
_UNEVEN = (
    "Counts vary so widely under this process that the data say little of its mean intensity, which may lie "
    "well outside the interval given for it."
)


def _design_count(count: float, usual: float | None) -> float:
    """The nearest count on the ladder; or that of the `usual` count, if it is near enough."""
    if usual is not None:
        shared = _design_count(usual, None)
        if shared / _SERVED <= count <= shared * _SERVED:
            return shared
    return _LEAST_COUNT * float(COUNT_FACTOR) ** round(np.log(count / _LEAST_COUNT) / np.log(COUNT_FACTOR))


def _estimates(regression: Regression, ladder: Ladder, X: Patterns) -> Array:
    """Each pattern's estimates, weighted by its window's volume."""
    return regression.summaries(features(X, ladder))[:, :-DIRECT] * X.window.volume


def fit_by_simulation(
    family: Family,
    observed: Observed,
    runner: Runner,
    rng: np.random.Generator,
    *,
    usual_count: float | None = None,
    keep: GriddedFunction | None = None,
    kept: float = 1.0,
) -> Estimate:
    """`usual_count` is that of other patterns being fitted in the same window. For the rest see `Design`."""
    family.space(observed.largest_window, observed.density * observed.largest_window.volume)
    X = cut_into_tiles(observed.patterns, _MOST_POINTS, _IN_A_TILE)
    groups = by_window(X)
    windows = X.windows[:: -(-len(X) // _MOST_WINDOWS)] if X.own_windows else (X.window,)
    largest = max(window.volume for window in windows)
    count = _design_count(observed.density * largest, usual_count if len(X) == 1 else None)
    steps = tuple(float(f"{step:.6g}") for step in observed.steps)
    design = Design(family, windows, count / largest, steps, keep, kept)
    design.process(design.from_prior(1, np.random.default_rng(0))[0]).check(design.window)

    table = table_for(design, runner)
    summaries = np.vstack(
        [table.regression.summaries(features(part, design.ladder)) for part in groups.values()]
    )
    if len(X) == 1:
        centre, draws = local_posterior(table, design.space, summaries[0])
    else:
        volumes = np.concatenate([part.volumes for part in groups.values()])
        centre, draws = pooled_posterior(design, table, summaries, volumes, runner, rng)

    estimate = from_draws(family, design.window, "simulation", design.space, centre, draws)
    low, high = estimate.intervals.get(("intensity",), (1.0, 1.0))
    if high > _WIDEST_TRUSTED * low:
        estimate = replace(estimate, notes=(_UNEVEN,))
    if len(X) > len(observed.patterns):
        note = f"The fit is to {len(X):,} tiles, so it does not see structure that is wider than one of them."
        return replace(estimate, notes=(*estimate.notes, note))
    return replace(estimate, statistics=partial(_estimates, table.regression, design.ladder))
