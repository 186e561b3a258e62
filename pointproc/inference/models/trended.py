"""A process on top of a trend: its clock follows the trend on a line, and elsewhere the trend thins it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.checking.check import LEVEL, checked_part
from pointproc.inference.models.estimate import Estimate, Values
from pointproc.inference.models.likelihood.trend import Trend
from pointproc.inference.models.observed import Observed, by_window, record
from pointproc.intensity.gridded import GriddedFunction
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.combinators import Thinned
from pointproc.processes.poisson import Poisson
from pointproc.processes.time_rescaled import TimeRescaled, in_operational_time

Layering = Callable[[Process, GriddedFunction], Process]

_CELLS = (16, 64)  # in the grids on which unevenness is measured
_SIMULATIONS = 99


def scaled_poisson(process: Process, shape: GriddedFunction) -> Process:
    assert isinstance(process, Poisson)
    return Poisson(shape.with_values(shape.values * process.intensity))


def thinned(peak: float, process: Process, shape: GriddedFunction) -> Process:
    """`peak` is the value of the trend at which no point is lost."""
    return Thinned(process, shape.with_values(np.minimum(shape.values / peak, 1)))


def rescaled(process: Process, shape: GriddedFunction) -> Process:
    return TimeRescaled(process, shape)


def _build(
    layer: Layering, build: Callable[[Values], Process], shape: GriddedFunction, values: Values
) -> Process:
    return layer(build(values), shape)


def _draw(
    layer: Layering, draw: Callable[[np.random.Generator], Process], trend: Trend, rng: np.random.Generator
) -> Process:
    return layer(draw(rng), trend.draw(rng))


def on_trend(estimate: Estimate, trend: Trend, layer: Layering) -> Estimate:
    """The estimate of a stationary process, laid over the trend that it was fitted under."""
    least, most = trend.extremes
    note = (
        f"The trend runs from {least:.2g} to {most:.2g} times its mean, "
        f"and counts as {trend.freedom:.1f} parameter(s)."
    )
    return replace(
        estimate,
        build=partial(_build, layer, estimate.build, trend.shape),
        draw=partial(_draw, layer, estimate.draw, trend),
        log_likelihood=None if estimate.log_likelihood is None else estimate.log_likelihood + trend.evidence,
        has_trend=True,
        notes=(note, *estimate.notes),
    )


def _operational_statistics(
    statistics: Callable[[Patterns], Array], shape: GriddedFunction, X: Patterns
) -> Array:
    return statistics(in_operational_time(X, shape))


def fit_in_operational_time(
    fit: Callable[[Observed], Estimate], observed: Observed, trend: Trend
) -> Estimate:
    """`fit` is given the records as a clock that follows the trend shows them."""
    estimate = fit(observed.with_patterns(in_operational_time(observed.patterns, trend.shape)))
    statistics = partial(_operational_statistics, estimate.statistics, trend.shape)
    return replace(on_trend(estimate, trend, rescaled), statistics=statistics)


def _unevenness(counts: Array) -> Array:
    """Pearson's statistic for each row of counts in cells, as a standard score among the simulations."""
    expected = np.outer(counts.sum(axis=1), counts[1:].sum(axis=0) / max(counts[1:].sum(), 1))
    logs = np.log1p(((counts - expected) ** 2 / (expected + 1)).sum(axis=1))
    return (logs - logs[1:].mean()) / (logs[1:].std() + 1e-9)


def confounding_note(stationary: Process, observed: Observed, rng: np.random.Generator) -> str:
    """How often a cluster process without a trend makes counts as uneven as those observed."""
    X = checked_part(observed).patterns
    grids = [GriddedFunction.of_size(X.frame, size) for size in _CELLS]
    tables = [np.zeros((1 + _SIMULATIONS, grid.values.size)) for grid in grids]
    for window, group in by_window(X).items():
        drawn = record(stationary, window, _SIMULATIONS * len(group), observed.steps, rng)
        rows = np.append(np.zeros(len(group.points), dtype=int), 1 + drawn.owners // len(group))
        points = np.vstack([group.points, drawn.points])
        for grid, table in zip(grids, tables, strict=True):
            np.add.at(table, (rows, grid.nearest_nodes(points)), 1)
    unevenness = np.max([_unevenness(table) for table in tables], axis=0)
    share = float((unevenness >= unevenness[0]).mean())
    if share > LEVEL:
        return (
            f"Clusters alone would be as uneven as these data {share:.0%} of the time, "
            "so the trend cannot be told from them."
        )
    text = f"The trend is more than clusters alone would give (p = {share:.2g})."
    if len(observed.patterns) > 1:
        return text
    return f"{text} One pattern cannot tell it from clusters as wide as itself; several patterns can."
