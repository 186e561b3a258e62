"""A global envelope test of a process against patterns, which allows for its having been fitted to them.

The statistic is the greatest scaled deviation over all the curves (Myllymäki et al. 2017), with a scale for
each side. Fitted data lie closer to their model than its simulations do, which would make the test too
lenient. So what the fit's own statistics explain of each curve, by regression over the simulations, is first
taken out of all of them. To first order the test is then conditional on the estimates.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pointproc._support.errors import InputError
from pointproc._support.limits import check_limit
from pointproc._support.progress import counted
from pointproc._support.types import Array, Json
from pointproc.inference.models.checking.curves import RESCALING, Curve, Summariser, Sums
from pointproc.inference.models.observed import Observed, by_window, record
from pointproc.inference.models.tiles import cut_into_tiles
from pointproc.patterns import Patterns
from pointproc.processes.base import TYPE, Process
from pointproc.windows import Window

LEVEL = 0.05
SIMULATIONS = 199
_MOST_ON_LINE = 30_000  # points that are checked; of more, an even choice of patterns or tiles
_MOST_OFF_LINE = 6000
_AT_ONCE = 500_000  # simulated points
_LEAST_SCALE = 0.35  # of a stabilised value: below it a deviation is a rare count, not a precise one
_EXAMPLES = 3
_WIDE_SPREAD = 0.4  # the standard deviation of log counts, from which simulations are matched in count
_SOME_POINTS = 10  # added to counts before that, so that sparse patterns do not seem to vary widely
_OVERSAMPLING = 5
_SIMULATIONS_A_STATISTIC = 8  # at least, in the regression
_FAR_COUNT = 5  # standard deviations beyond every simulation's count, from which the count alone rejects


@dataclass(frozen=True)
class Band:
    """A curve of the data, and the band that the model's curves all stay within 95% of the time."""

    places: Array
    observed: Array
    expected: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Check:
    """What the test found.

    Attributes:
        p_values: That of the ``envelope``, and on a line perhaps of ``time rescaling``.
            Each allows for the other. There is one of the ``count`` if a stated process cannot give it.
        finding: The strongest departure, in words.
        excursions: For each curve, its greatest deviation as a share of the envelope's.
        tested: How many points were used.
        shown: The observed patterns of one window, and then up to three simulations of them.
        profiles: The stationary curves side by side, a row for the data and one for each simulation.
    """

    p_values: dict[str, float]
    finding: str
    excursions: dict[str, float]
    simulations: int
    tested: int
    bands: dict[str, Band] = field(repr=False)
    shown: list[Patterns] = field(repr=False)
    profiles: Array = field(repr=False)

    @property
    def p_value(self) -> float:
        return min(self.p_values.values())

    def show_p_value(self, p_value: float) -> str:
        """As in ``p = 0.03``; the least that so many simulations can give is only a bound."""
        least = 1 / (self.simulations + 1)
        return f"p ≤ {least:.2g}" if p_value <= least else f"p = {p_value:.2g}"

    def to_dict(self) -> Json:
        return {
            "p_values": self.p_values,
            "finding": self.finding if self.p_value <= LEVEL else None,
            "simulations": self.simulations,
            "tested": self.tested,
        }


def checked_part(observed: Observed) -> Observed:
    """All of the patterns, or of very many points an even choice of patterns or tiles."""
    most = _MOST_ON_LINE if observed.on_line else _MOST_OFF_LINE
    if observed.count <= most:
        return observed
    X = cut_into_tiles(observed.patterns, most, most / 2)
    if len(X) == 1:
        return observed
    wanted = max(1, int(most * len(X) / len(X.points)))
    return observed.with_patterns(X[((np.arange(wanted) + 0.5) * len(X) / wanted).astype(int)])


def _of_like_count(drawn: Patterns, count: int, draw: Callable[[int], Patterns]) -> Patterns:
    """As many patterns, which are those nearest to the count among more, if the counts vary widely.

    A regression on the count cannot bridge patterns that are several times as dense as each other.
    """
    if np.log(drawn.counts + _SOME_POINTS).std() <= _WIDE_SPREAD:
        return drawn
    more = Patterns.concatenate([drawn, draw(_OVERSAMPLING * len(drawn))])
    distances = np.abs(np.log((more.counts + _SOME_POINTS) / (count + _SOME_POINTS)))
    return more[np.sort(np.argsort(distances, kind="stable")[: len(drawn)])]


def _replicate_sums(
    process: Process,
    window: Window,
    group: Patterns,
    steps: Array,
    edge: Array,
    measure: Callable[[Patterns], Sums],
    simulations: int,
    match_count: bool,
    rng: np.random.Generator,
) -> tuple[Sums, list[Patterns]]:
    """The sums over a window's patterns, and over each simulation of them; and a few of those simulations."""
    size = len(group)
    each = max(len(group.points), size * (process.approximate_count(window) or 0), 1)
    batch = max(1, int(_AT_ONCE / each))
    parts = [measure(group)]
    examples: list[Patterns] = []
    for start in counted("checking", range(0, simulations, batch)):
        drawn = record(process, window, size * min(batch, simulations - start), steps, rng, edge)
        if match_count:
            drawn = _of_like_count(
                drawn, len(group.points), lambda n: record(process, window, n, steps, rng, edge)
            )
        parts.append(measure(drawn))
        firsts = range(0, len(drawn), size)[: _EXAMPLES - len(examples)]
        examples += [drawn[first : first + size] for first in firsts]
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    sums = {
        name: values.reshape(1 + simulations, size, *values.shape[1:]).sum(axis=1)
        for name, values in rows.items()
    }
    return sums, examples


def _distances_to(reference: Patterns, X: Patterns) -> Array:
    """For each pattern, the sum of the logarithms of its points' distances to the reference's nearest."""
    if not len(reference.points):
        return np.zeros((len(X), 1))
    window: Any = X.window
    distances = KDTree(window.embed(reference.points)).query(window.embed(X.points))[0]
    return X.sum_by_pattern(np.log(distances + 1e-9 * window.diameter)[:, None])


def _placing_curve(sums: Sums) -> Curve:
    """The other curves would pass a stated lattice whose sites are elsewhere; this one does not."""
    counts = np.maximum(sums["count"], 1)
    stable = np.sqrt(counts[0]) * sums["distances"] / counts
    finding = "the points are not where the process puts its own"
    return Curve("places", np.zeros(1), stable, finding, stationary=False)


def _count_finding(process: Process, observed: Observed, totals: Array) -> str | None:
    """Why the count alone rules a process out, if it does. `totals` are the data's and each simulation's.

    The envelope takes a count to vary at least as a rare one does, so it misses a count that is fixed.
    """
    count = int(totals[0])
    simulated = totals[1:]
    low = int(simulated.min())
    high = int(simulated.max())
    margin = _FAR_COUNT * simulated.std()
    if limits := process.count_range():
        counts = observed.patterns.counts
        for impossible in counts[(counts < limits[0]) | (counts > limits[1])][:1]:
            count = int(impossible)
            low, high = limits
            margin = 0
    if low - margin <= count <= high + margin:
        return None
    given = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    word = "more" if count > high else "fewer"
    return f"there are {word} points than the model gives, {count:,} against {given}"


def _without_the_fit(values: Array, statistics: Array) -> tuple[Array, Array]:
    """The residuals from a regression over the simulations, and the values that it expects of the data.

    Each residual is scaled for its leverage, so that the data's and the simulations' vary alike.
    """
    spread = statistics[1:].std(axis=0)
    varying = np.flatnonzero(spread > 0)[: (len(values) - 1) // _SIMULATIONS_A_STATISTIC]
    scores = (statistics[:, varying] - statistics[1:, varying].mean(axis=0)) / spread[varying]
    terms = np.column_stack([np.ones(len(values)), scores])
    inverse = np.linalg.pinv(terms[1:].T @ terms[1:], rtol=1e-8, hermitian=True)
    expected = terms @ (inverse @ (terms[1:].T @ values[1:]))
    leverages = ((terms @ inverse) * terms).sum(axis=1)
    variances = np.append(1 + min(leverages[0], 1), np.maximum(1 - leverages[1:], 0.05))
    return (values - expected) / np.sqrt(variances)[:, None], expected[0]


def _scale(side: Array) -> Array:
    """For each row and column, the root mean square of those of the other rows' values that are not 0."""
    squares = side**2
    others = np.maximum((side != 0).sum(axis=0) - (side != 0), 1)
    return np.sqrt(np.maximum((squares.sum(axis=0) - squares) / others, _LEAST_SCALE**2))


def _test(
    curves: list[Curve], statistics: Array | None
) -> tuple[dict[str, float], str, dict[str, float], dict[str, Band]]:
    values = np.hstack([curve.stable for curve in curves])
    owners = np.repeat(np.arange(len(curves)), [len(curve.places) for curve in curves])
    if statistics is None:
        expected = values.mean(axis=0)
        residuals = values - expected
    else:
        residuals, expected = _without_the_fit(values, statistics)
        # A fit can miss its own statistics, where a parameter is at the end of its range.
        residuals[:, owners == [curve.name for curve in curves].index("count")] = (
            statistics[:, :1] - statistics[:, :1].mean()
        )
    above = _scale(np.maximum(residuals, 0))
    below = _scale(np.minimum(residuals, 0))
    two_sided = np.array([bool(curve.below) for curve in curves])[owners]
    deviations = np.maximum(residuals / above, -residuals / below * two_sided)
    greatest = deviations.max(axis=1)

    rescaling = np.array([curve.name in RESCALING for curve in curves])[owners]
    p_values = {
        name: float((1 + (greatest[1:] >= deviations[0, columns].max()).sum()) / len(greatest))
        for name, columns in (("envelope", ~rescaling), ("time rescaling", rescaling))
        if columns.any()
    }
    worst = int(deviations[0].argmax())
    curve = curves[owners[worst]]
    place = np.concatenate([each.places for each in curves])[worst]
    finding = (curve.above if residuals[0, worst] > 0 else curve.below).format(f"{place:.3g}")

    critical = np.quantile(greatest, 1 - LEVEL, method="inverted_cdf")
    rows = (values[0], expected, expected - critical * below[0], expected + critical * above[0])
    bands = {
        each.name: Band(each.places, *(each.restore(row[owners == number]) for row in rows))
        for number, each in enumerate(curves)
    }
    excursions = {
        each.name: float(deviations[0, owners == number].max() / max(critical, 1e-9))
        for number, each in enumerate(curves)
    }
    return p_values, finding, excursions, bands


def check_process(
    process: Process,
    observed: Observed,
    rng: np.random.Generator,
    statistics: Callable[[Patterns], Array] | None = None,
    simulations: int = SIMULATIONS,
) -> Check:
    """Test a process. If it was fitted to these patterns, `statistics` are those of its `Estimate`."""
    if observed.types and not process.types:
        observed = observed.of_type(None)
    for name in sorted(set(observed.types).difference(process.types))[:1]:
        raise InputError(f"the points have the type {name!r}, which the process lacks")
    part = checked_part(observed)
    is_tiled = not set(part.patterns.windows) <= set(observed.patterns.windows)
    if is_tiled and process.count_range():  # it would put all its points in each tile
        part = observed
    summariser = Summariser(part)
    # Without their types the data have no rescaled gaps under a typed process.
    rescaling = process if bool(process.types) == (TYPE in part.patterns.named_marks) else None

    references: dict[Window, Patterns] = {}

    def measure(X: Patterns) -> Sums:
        sums = summariser.sums(X, rescaling)
        if statistics is None:
            return {**sums, "distances": _distances_to(references[X.window], X)}
        return {**sums, "statistics": statistics(X)}

    match_count = statistics is not None and len(part.patterns) == 1
    totals: Sums = {}
    shown: list[Patterns] = []
    for window, group in sorted(by_window(part.patterns).items(), key=lambda item: len(item[1].points)):
        process.check(window)
        check_limit("POINTS", process.approximate_count(window) or 0)
        if statistics is None:
            references[window] = record(process, window, 1, part.steps, rng)
        sums, examples = _replicate_sums(
            process, window, group, part.steps, observed.step_edge, measure, simulations, match_count, rng
        )
        totals = {name: totals.get(name, 0) + values for name, values in sums.items()}
        shown = [group, *examples]
    curves = summariser.curves(totals)
    if statistics is None:
        curves.append(_placing_curve(totals))
    held = None if statistics is None else np.hstack([np.sqrt(totals["count"]), totals["statistics"]])
    p_values, finding, excursions, bands = _test(curves, held)
    if statistics is None and (miscount := _count_finding(process, observed, totals["count"][:, 0])):
        p_values["count"] = 1 / (simulations + 1)
        finding = miscount
    profiles = np.hstack([curve.stable for curve in curves if curve.stationary])
    return Check(p_values, finding, excursions, simulations, part.count, bands, shown, profiles)
