"""The picture of a diagnosis."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pointproc.inference.diagnosis.api import Diagnosis
from pointproc.inference.diagnosis.monte_carlo import LEVEL, Envelope
from pointproc.inference.one_pattern import as_dates
from pointproc.plots.lattice import BAND, DATA, MODEL, MOST_DRAWN, marker_size

if TYPE_CHECKING:
    from pointproc.inference.diagnosis.against import ProcessDiagnosis


def plot_diagnosis(result: "Diagnosis | ProcessDiagnosis") -> Figure:
    """Six panels: the pattern, the two envelopes, the tests, the graph's components and the elbow.

    Against a process, it shows the pattern beside simulations of that, and the envelopes.

    Args:
        result: As from `diagnose`.

    Returns:
        The figure.

    Example:
        >>> points = pp.Lattice(rate=1, scale=0.05).sample(pp.Box([0], [100]), rng=1)[0]
        >>> len(pp.plot_diagnosis(pp.diagnose(points, simulations=19, rng=1)).axes)
        6
    """
    if not isinstance(result, Diagnosis):
        from pointproc.plots.check import plot_check

        return plot_check(result.check, result.headline(), result.observed.dated)
    figure = Figure(figsize=(13, 7.6), layout="constrained")
    pattern, pairs, nearest, tests, components, elbow = figure.subplots(2, 3).ravel()
    verdict = "Consistent with Poisson" if result.verdict == "poisson" else result.verdict.capitalize()
    figure.suptitle(f"{verdict} (p = {result.p_value:.2g})", fontweight="bold")
    (_draw_line if result.observed.window.dim == 1 else _draw_plane)(result, pattern)
    _draw_envelope(result.envelopes["L"], pairs)
    pairs.set(title="Pairs: above the band is clustered", ylabel="L(r) − r")
    _draw_envelope(result.envelopes["G"], nearest)
    nearest.set(title="Distance to the nearest neighbour", ylabel="G(r)")
    nearest.legend(frameon=False)
    _draw_tests(result, tests)
    components.bar(*np.unique(result.graph.sizes, return_counts=True), color=DATA, edgecolor=DATA)
    components.set(
        title="Components of the neighbour graph", xlabel="points in a component", ylabel="components"
    )
    components.set_xlim(0, max(result.graph.sizes.max() * 1.1, 8))
    components.yaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_elbow(result, elbow)
    for ax in (components, elbow):
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def _draw_line(result: Diagnosis, ax: Axes) -> None:
    window = result.observed.window
    times = np.sort(result.observed.points[:, 0])
    even = len(times) * (times - window.low[0]) / window.volume
    spread = 2 * np.sqrt(even * (1 - even / len(times)).clip(min=0))
    places = as_dates(times) if result.observed.dated else times
    ax.fill_between(places, -spread, spread, color=BAND, alpha=0.6, linewidth=0)
    ax.axhline(0, color=MODEL, linestyle="--")
    ax.plot(places, np.arange(len(times)) + 0.5 - even, color=DATA, linewidth=1)
    ax.set_ylabel("points; the band is ±2 sd under Poisson")
    ax.set(title="Running count less an even one", xlabel="date" if result.observed.dated else "position")


def _draw_plane(result: Diagnosis, ax: Axes) -> None:
    points = result.observed.points[:, :2]
    if len(points) <= MOST_DRAWN:
        ax.add_collection(LineCollection(list(points[result.graph.edges]), colors=MODEL, linewidths=0.8))
        ax.set_title("Points and their nearest neighbours")
    else:
        points = np.random.default_rng(0).choice(points, MOST_DRAWN, replace=False)
        ax.set_title(f"{MOST_DRAWN:,} of the points")
    ax.scatter(points[:, 0], points[:, 1], marker_size(len(points)) / 2, DATA, zorder=2)
    ax.set(xlabel="x", ylabel="y")
    ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(nbins=5)


def _draw_envelope(envelope: Envelope, ax: Axes) -> None:
    radii = envelope.radii
    ax.fill_between(
        radii, envelope.low, envelope.high, color=BAND, alpha=0.6, linewidth=0, label="95% envelope"
    )
    ax.plot(radii, envelope.expected, color=MODEL, linestyle="--", label="Poisson")
    ax.plot(radii, envelope.observed, color=DATA, label="observed")
    ax.set_xlabel("distance r")


def _draw_tests(result: Diagnosis, ax: Axes) -> None:
    ax.plot([test.p_value for test in result.tests.values()], list(result.tests), "o", color=DATA)
    ax.axvline(LEVEL, color=MODEL, linestyle="--")
    ax.set(title="Tests: left of the line is not Poisson", xlabel="p-value", xscale="log")
    ax.set_xlim(0.7 / (result.simulations + 1), 1.3)
    ax.invert_yaxis()
    ax.grid(axis="y", color=BAND, linewidth=0.5)


def _draw_elbow(result: Diagnosis, ax: Axes) -> None:
    ax.plot(np.arange(1, len(result.elbow) + 1), result.elbow.clip(min=1e-12), "o-", color=DATA, markersize=4)
    if result.clusters:
        ax.axvline(result.clusters, color=MODEL, linestyle="--")
    ax.set(title="Elbow rule", xlabel="clusters k", ylabel="sum of squares left", yscale="log")
