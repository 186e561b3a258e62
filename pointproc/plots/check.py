"""The picture of a process checked against patterns: the data beside simulations, and the envelopes."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import NullFormatter

from pointproc._support.types import Array
from pointproc.inference.models.checking.check import Band, Check
from pointproc.inference.one_pattern import as_dates
from pointproc.patterns import Patterns
from pointproc.plots.glyphs import drawable
from pointproc.plots.lattice import BAND, DATA, MODEL, MOST_DRAWN, marker_size
from pointproc.plots.style import COLOURS, label
from pointproc.processes.base import TYPE
from pointproc.windows import Box, Disc, Sphere
from pointproc.windows.box import as_interval

_MOST_TICKS = 120  # in a row of a raster; of a longer record, only the beginning is drawn
_MOST_ROWS = 8  # records, of the data and of the simulations each
_BINS = 60
_TITLE_WIDTH = 135


def _colours(X: Patterns, plain: str) -> Array:
    if TYPE not in X.named_marks:
        return np.full(len(X.points), plain)
    return np.array(COLOURS)[X.named_marks.categories(TYPE).codes % len(COLOURS)]


def _typical(X: Patterns) -> Patterns:
    return X[[int(np.argsort(X.counts, kind="stable")[len(X) // 2])]]


def _draw_maps(shown: list[Patterns], panel: SubFigure) -> None:
    axes = panel.subplots(1, len(shown), sharex=True, sharey=True, squeeze=False)[0]
    size = marker_size(max(len(_typical(shown[0]).points), 1)) / 2 + 0.5
    for number, (group, ax) in enumerate(zip(shown, axes, strict=True)):
        X = _typical(group)
        window = X.window
        every = 1 + len(X.points) // (4 * MOST_DRAWN)
        colours = _colours(X, MODEL if number else DATA)
        ax.scatter(*X.points[::every, :2].T, size, list(colours[::every]), linewidths=0)
        for part in getattr(getattr(window, "geometry", None), "geoms", [getattr(window, "geometry", None)]):
            if part is not None:
                ax.plot(*part.exterior.xy, color=BAND, linewidth=0.8)
        if isinstance(window, Box | Disc):
            ax.set(xlim=(window.low[0], window.high[0]), ylim=(window.low[1], window.high[1]))
        ax.set_title(f"{'Simulated' if number else 'Observed'}: {len(X.points):,} points")
        ax.set_aspect("equal")
        ax.locator_params(nbins=3)
        ax.set_xlabel("longitude" if isinstance(window, Sphere) else "x")
    if (types := shown[0].named_marks) and len(levels := types.categories(TYPE).levels) <= len(COLOURS):
        for name, colour in zip(levels, COLOURS, strict=False):
            axes[-1].scatter([], [], 15, colour, label=label(name))
        axes[-1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_records(shown: list[Patterns], panel: SubFigure, dated: bool) -> None:
    raster, rates = panel.subplots(1, 2)
    observed = shown[0]
    start, length = as_interval(observed.window, "a raster")
    drawn = length * min(1, _MOST_TICKS * len(observed) / max(len(observed.points), 1))
    parts = [observed[:_MOST_ROWS], Patterns.concatenate(shown[1:])[:_MOST_ROWS]]
    row = 0
    middles = []
    for X, colour in zip(parts, (DATA, MODEL), strict=True):
        early = X.points[:, 0] <= start + drawn
        times = X.points[early, 0]
        rows = row + X.owners[early]
        colours = list(_colours(X, colour)[early])
        raster.vlines(as_dates(times) if dated else times, rows - 0.4, rows + 0.4, colours, linewidths=0.7)
        middles.append(row + (len(X) - 1) / 2)
        row += len(X) + 1
    raster.set_yticks(middles, ["observed", "simulated"], rotation=90, va="center")
    raster.set(title="Events" if drawn == length else "The first events", ylim=(row - 1, -1))
    edges = np.linspace(start, start + length, int(np.clip(len(observed.points) // 10, 5, _BINS)) + 1)
    for number, X in reversed(list(enumerate(shown))):
        heights = np.histogram(X.points[:, 0], edges)[0] / len(X) / (edges[1] - edges[0])
        look = {"color": MODEL, "alpha": 0.45} if number else {"color": DATA, "linewidth": 1.6}
        rates.step(as_dates(edges) if dated else edges, np.append(heights, heights[-1]), where="post", **look)
    rates.set(title="Rate, observed and in simulations", ylim=(0, None))
    for ax in (raster, rates):
        ax.set_xlabel("date" if dated else "time")
        ax.tick_params("x", labelrotation=20 * dated)


def _draw_band(band: Band, ax: Axes, baseline: Array | float = 0.0) -> None:
    ax.fill_between(
        band.places,
        band.low - baseline,
        band.high - baseline,
        color=BAND,
        alpha=0.6,
        linewidth=0,
        label="95% envelope",
    )
    ax.plot(band.places, band.expected - baseline, color=MODEL, linestyle="--", label="model")
    ax.plot(band.places, band.observed - baseline, color=DATA, label="observed")


def _draw_envelopes(check: Check, panel: SubFigure, dated: bool) -> None:
    pairs, second, third, excursions = panel.subplots(1, 4)
    bands = check.bands
    distance = "days" if dated else "lag" if "gaps" in bands else "distance"
    correlation = bands["pair correlation"]
    _draw_band(correlation, pairs)
    top = 1.6 * max(correlation.observed.max(), correlation.expected.max(), 1)
    pairs.set(
        title="Pair correlation", xlabel=distance, xscale="log", ylim=(0, min(top, pairs.get_ylim()[1]))
    )
    _draw_band(bands.get("gaps", bands["G"]), second)
    second.set(title="Share of gaps within" if "gaps" in bands else "Share with a neighbour within")
    wide = np.ptp(np.log10(second.get_lines()[0].get_xdata())) > 1
    second.set(xlabel=distance, xscale="log" if wide else "linear")
    second.legend(frameon=False)
    if rescaled := bands.get("rescaled gaps"):
        _draw_band(rescaled, third, rescaled.places)
        third.set(title="Time rescaling", xlabel="quantile", ylabel="share of rescaled gaps below, less that")
    else:
        _draw_band(bands["K"], third)
        third.set(title="K over that of Poisson", xlabel=distance, xscale="log")
        third.set_ylim(0, min(top, third.get_ylim()[1]))
    sizes = list(check.excursions.values())
    excursions.plot(sizes, range(len(sizes)), "o", color=DATA)
    excursions.set_yticks(range(len(sizes)), [label(name) for name in check.excursions], fontsize=8)
    excursions.axvline(1, color=MODEL, linestyle="--")
    excursions.set(title="All the curves", xlabel="deviation; past the line fails")
    excursions.set_xlim(0, 1.1 * max(*sizes, 1.2))
    for ax in (pairs, second, third):
        ax.xaxis.set_minor_formatter(NullFormatter())
    excursions.invert_yaxis()
    excursions.grid(axis="y", color=BAND, linewidth=0.5)


def plot_check(check: Check, title: str, dated: bool) -> Figure:
    """Above, the data and simulations of them. Below, three curves in their envelope, and how all fared."""
    figure = Figure(figsize=(13, 7.6), layout="constrained")
    figure.suptitle(
        textwrap.fill(drawable(title), _TITLE_WIDTH).replace("$", r"\$"), fontweight="bold", fontsize=11
    )
    rows = figure.add_gridspec(2, 1)
    above = figure.add_subfigure(rows[0])
    below = figure.add_subfigure(rows[1])
    if check.shown[0].window.dim == 1:
        _draw_records(check.shown, above, dated)
    else:
        _draw_maps(check.shown, above)
    _draw_envelopes(check, below, dated)
    return figure
