"""Fits any process that declares its free parameters."""

from dataclasses import replace
from functools import partial

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family, Runner, from_draws
from pointproc.inference.models.neighbours import Ladder
from pointproc.inference.models.observed import Observed, by_window
from pointproc.inference.models.simulation.design import COUNT_FACTOR, SERVED, Design
from pointproc.inference.models.simulation.features import DIRECT, features
from pointproc.inference.models.simulation.pooled import pooled_posterior
from pointproc.inference.models.simulation.single import local_posterior
from pointproc.inference.models.simulation.table import Regression, table_for
from pointproc.inference.models.simulation.thinning import (
    can_be_thinned,
    outgrows_tiles,
    thinned,
    thinned_family,
    unthinning,
)
from pointproc.inference.models.tiles import cut_into_tiles
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns
from pointproc.windows import Window

_LEAST_COUNT = 10  # the designs' counts are this times a power of COUNT_FACTOR
_MOST_POINTS = 1400  # in a window, beyond which it is cut into tiles
_IN_A_TILE = 600
_THINNING = 9  # the factor at each step: tiles grow wider, and what was as wide as one stays visible
_LEAST_THINNED = 810  # points in a window: one of the designs' counts, and too few to be tiled
_MOST_WINDOWS = 200  # that simulations are drawn in; more are represented by an even choice of them


def _design_count(count: float, usual: float | None) -> float:
    """The nearest count on the ladder; or that of the `usual` count, if it is near enough."""
    if usual is not None:
        shared = _design_count(usual, None)
        if shared / SERVED <= count <= shared * SERVED:
            return shared
    return _LEAST_COUNT * float(COUNT_FACTOR) ** round(np.log(count / _LEAST_COUNT) / np.log(COUNT_FACTOR))


def _estimates(regression: Regression, ladder: Ladder, X: Patterns) -> Array:
    """Each pattern's estimates, weighted by its window's volume."""
    return regression.summaries(features(X, ladder))[:, :-DIRECT] * X.window.volume


def _windows_and_density(
    X: Patterns, density: float, usual_count: float | None
) -> tuple[tuple[Window, ...], float]:
    """Those of the design that serves these patterns."""
    windows = X.windows[:: -(-len(X) // _MOST_WINDOWS)] if X.own_windows else (X.window,)
    largest = max(window.volume for window in windows)
    return windows, _design_count(density * largest, usual_count if len(X) == 1 else None) / largest


def _posterior(design: Design, X: Patterns, runner: Runner, rng: np.random.Generator) -> tuple[Array, Array]:
    """Its centre and draws."""
    design.process(np.vstack(design.from_prior(1, np.random.default_rng(0)))[0]).check(design.window)
    table = table_for(design, runner)
    groups = by_window(X).values()
    summaries = np.vstack([table.regression.summaries(features(part, design.ladder)) for part in groups])
    if len(X) == 1:
        return local_posterior(table, design.space, summaries[0])
    volumes = np.concatenate([part.volumes for part in groups])
    return pooled_posterior(design, table, summaries, volumes, runner, rng)


def _notes(whole: Patterns, used: Patterns, tiles: Patterns) -> tuple[str, ...]:
    notes = []
    if used is not whole:
        notes.append(
            "The structure is too large to be seen in small tiles, "
            f"so the fit is to a random {len(used.points):,} of the points."
        )
    if len(tiles) > len(whole):
        notes.append(
            f"The fit is to {len(tiles):,} tiles, "
            "so it does not see structure that is wider than one of them."
        )
    return tuple(notes)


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
    count = observed.density * observed.largest_window.volume
    family.space(observed.largest_window, count)
    steps = tuple(float(f"{step:.6g}") for step in observed.steps)
    whole = used = observed.patterns
    share = 1.0
    while True:
        X = cut_into_tiles(used, _MOST_POINTS, _IN_A_TILE)
        windows, density = _windows_and_density(X, share * observed.density, usual_count)
        design = Design(thinned_family(family, share), windows, density, steps, keep, kept)
        centre, draws = _posterior(design, X, runner, rng)
        may_thin = len(X) > len(whole) and can_be_thinned(family)
        if not (may_thin and outgrows_tiles(design, X, draws, share, rng)):
            break
        share = max(share / _THINNING, _LEAST_THINNED / count)
        used = thinned(whole, share, rng)

    shift = unthinning(design, share)
    space = replace(design.space, low=design.space.low + shift, high=design.space.high + shift)
    estimate = from_draws(family, design.window, "simulation", space, centre + shift, draws + shift)
    if notes := _notes(whole, used, X):
        return replace(estimate, notes=notes)
    regression = table_for(design, runner).regression
    return replace(estimate, statistics=partial(_estimates, regression, design.ladder))
