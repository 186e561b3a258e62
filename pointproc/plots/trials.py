"""Figures of every estimate or p-value in one cell. Each draws on `ax`, or on new axes, and returns them."""

import numpy as np
from matplotlib.axes import Axes

from pointproc._support.errors import InputError
from pointproc.evaluation.kind import Dataset
from pointproc.evaluation.performance import EACH_PATTERN
from pointproc.plots.results import looks_of, only
from pointproc.plots.style import COLOURS, axes, label

_MOST_INTERVALS = 2000  # more could not be told apart
_SHOWN = (0.5, 99.5)  # per cent of the ends: a wild interval must not flatten the rest


def plot_zip(results: Dataset, ax: Axes | None = None) -> Axes:
    """One method's intervals, ranked by how near they come to missing (Morris, White and Crowther 2019).

    Args:
        results: As from `open_results` of a study that estimates, with one value of every other dimension.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> study = {"task": "estimate", "window": pp.Box([0], [1]), "process": pp.Poisson(99)}
        >>> study["methods"] = [lambda pattern: {"intensity": pattern.counts[0] + np.array([0, -20, 20])}]
        >>> pp.plot_zip(run_study(study, tracked=False, report=False)).get_xlabel()
        'intensity'
    """
    names = ("estimate" if "estimate" in results.data_vars else "estimate_", "estimate_low", "estimate_high")
    low, high, value = (only(results, name, *EACH_PATTERN).values.ravel() for name in (*names[1:], names[0]))
    truth = only(results, "true_value").item()
    known = ~(np.isnan(low) | np.isnan(high) | np.isnan(truth))
    if not known.any():
        raise InputError("a zip plot needs intervals, and a true value")
    low, high, value = low[known], high[known], value[known]
    misses = (truth < low) | (high < truth)
    with np.errstate(invalid="ignore", divide="ignore"):
        nearness = np.nan_to_num(abs(truth - value) / np.where(truth < value, value - low, high - value))
    order = np.lexsort((value, nearness.round(9), misses))
    ranks = np.unique(np.linspace(0, len(order) - 1, _MOST_INTERVALS).round().astype(int))
    drawn = order[ranks]
    ends = np.r_[low, high, truth]
    left, right = np.percentile(ends[np.isfinite(ends)], _SHOWN)
    margin = 0.05 * (max(right, truth) - min(left, truth)) or 1
    limits = min(left, truth) - margin, max(right, truth) + margin
    ax = axes(ax)
    colours = np.where(misses[drawn], COLOURS[1], COLOURS[5]).tolist()
    width = np.clip(150 / len(drawn), 0.5, 2)
    starts = low[drawn].clip(*limits)
    stops = np.maximum(high[drawn].clip(*limits), starts + margin / 4)  # so that one of no width shows
    ax.hlines(100 * (ranks + 0.5) / len(order), starts, stops, colours, linewidth=width)
    ax.axvline(truth, color="k", linewidth=1)
    ax.axhline(100 * (1 - results.attrs["alpha"]), color="k", linestyle=":", linewidth=1)
    ax.set(
        xlim=limits,
        ylim=(0, 100),
        xlabel=label(results["parameter"].item()),
        ylabel="per cent of the intervals",
    )
    return ax


def plot_p_values(results: Dataset, ax: Axes | None = None) -> Axes:
    """The share of each test's p-values that is at most each level."""
    ax = axes(ax)
    values = only(results, "p_values", "method", *EACH_PATTERN)
    for name, row in zip(values["method"].values.tolist(), values.values, strict=True):
        if len(known := row[~np.isnan(row)]):
            ax.ecdf(known, compress=True, label=f" {label(name)}", color=looks_of(results)[name]["color"])
    ax.plot([0, 1], [0, 1], color="k", linewidth=0.7)
    ax.axvline(results.attrs["alpha"], color="k", linestyle=":", linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1.02), xlabel="level", ylabel="share rejected")
    return ax
