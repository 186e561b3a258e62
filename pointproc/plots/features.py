"""Figures of one feature against an outcome, and of predictions against the truth."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pointproc._support.types import Array
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.scales import Scale
from pointproc.plots.style import COLOURS, label, look, wrapped

_SPREAD = 0.16  # of the dots on either side of their class
_TITLE_WIDTH = 42
_MOST_LETTERS = 30  # of level names along an axis


def feature_title(name: str, width: int = _TITLE_WIDTH) -> str:
    """A feature's whole name, on several lines."""
    return textwrap.fill(" ".join(map(label, name.split())), width)


def _dot_size(count: int) -> float:
    return float(np.clip(1500 / max(count, 1), 6, 28))


def _join_subjects(ax: Axes, places: Array, values: Array, strata: Array) -> None:
    for stratum in np.unique(strata[strata >= 0]):
        rows = np.flatnonzero(strata == stratum)
        rows = rows[places[rows].argsort()]
        ax.plot(places[rows], values[rows], color="0.6", linewidth=0.6, alpha=0.6, zorder=1)


def plot_by_class(values: Array, observations: Observations, classes: Sequence[str], ax: Axes) -> Axes:
    """A dot for each observation, and a bar at each class's mean. Lines join those of one subject."""
    means = observations.means_of_known(values)
    codes = observations.codes
    keys = np.where(observations.strata >= 0, observations.strata, np.arange(len(codes)))
    places = codes + _SPREAD * (2 * (keys * 0.618034 % 1) - 1)  # the golden ratio spreads them evenly
    _join_subjects(ax, places, means, observations.strata)
    for code in range(len(classes)):
        rows = (codes == code) & np.isfinite(means)
        ax.scatter(
            places[rows], means[rows], _dot_size(len(codes)), look(code)["color"], alpha=0.75, linewidths=0
        )
        if rows.any():
            ax.plot([code - 0.3, code + 0.3], [means[rows].mean()] * 2, color="k", linewidth=1.5)
    ax.set_xticks(range(len(classes)), [wrapped(name) for name in classes])
    is_crowded = len(classes) * max(len(label(name)) for name in classes) > _MOST_LETTERS
    ax.tick_params(axis="x", labelrotation=(30 if len(classes) < 6 else 90) * is_crowded)
    ax.set_xlim(-0.6, len(classes) - 0.4)
    ax.grid(axis="y", alpha=0.25)
    return ax


def plot_by_number(
    values: Array, observations: Observations, numbers: Array, scale: Scale, name: str, ax: Axes
) -> Axes:
    """The same against a numeric outcome of that `name`."""
    means = observations.means_of_known(values)
    places = scale.values(observations.means(scale.targets(numbers)))
    _join_subjects(ax, places, means, observations.strata)
    ax.scatter(places, means, _dot_size(len(means)), COLOURS[0], alpha=0.75, linewidths=0, zorder=2)
    ax.set_xlabel(label(name))
    ax.grid(alpha=0.25)
    return ax


def plot_predictions(predicted: Array, true: Array, scale: Scale, name: str, ax: Axes) -> Axes:
    """Each held-out prediction against the truth. An angle is drawn at its turn nearest to the truth."""
    true = scale.wrapped(true)
    if scale.period:
        predicted = true + (predicted - true + scale.period / 2) % scale.period - scale.period / 2
    ax.plot([true.min(), true.max()], [true.min(), true.max()], color="k", linestyle=":", linewidth=1)
    ax.scatter(true, predicted, _dot_size(len(true)), COLOURS[0], alpha=0.6, linewidths=0)
    ax.set(xlabel=f"true {label(name)}", ylabel=f"predicted {label(name)}")
    ax.grid(alpha=0.25)
    return ax
