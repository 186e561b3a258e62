"""Colours, markers and labels that the figures share."""

import itertools
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pointproc.plots.glyphs import drawable

# Okabe and Ito's palette, then Paul Tol's muted one: both are safe for colour-blind readers.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#44AA99", "#000000", "#888888"),
)
MARKERS = "osD^vP<>Xh*p"
_USUAL = {
    **dict.fromkeys(["kernel-bayes", "mle-clip"], 0),
    **dict.fromkeys(["auto", "lattice-bayes"], 1),
    **dict.fromkeys(["knn-hausdorff", "vote-mean"], 2),
    **dict.fromkeys(["knn-hausdorff-hellinger", "vote-mode"], 3),
    **dict.fromkeys(["intensity-ratio", "random-forest"], 4),
    **dict.fromkeys(["knn-hausdorff-count", "mle-round"], 5),
    **dict.fromkeys(["summaries", "bayes-last-arrival"], 6),
    **dict.fromkeys(["knn-hausdorff-kl", "naive-bayes"], 7),
    "bayes": 10,
    "count": 11,
}


def look(position: int) -> dict[str, Any]:
    """The colour and marker of a series."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "marker": MARKERS[(position + position // len(COLOURS)) % len(MARKERS)],
    }


def method_looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each of a study's methods has its usual look, or else the first that is free."""
    positions: dict[str, int] = {}
    for name in sorted(names, key=lambda name: name not in _USUAL):
        choices = itertools.chain([_USUAL.get(name, 0)], itertools.count())
        positions[name] = next(position for position in choices if position not in positions.values())
    return {name: look(position) for name, position in positions.items()}


def label(value: Any) -> str:
    """A value as a short label that Matplotlib will not take for mathematics."""
    if isinstance(value, float):
        return "(none)" if np.isnan(value) else "∞" if value == np.inf else f"{value:.4g}"
    text = "".join(char if char.isprintable() else " " for char in str(value))
    shown = drawable(text)
    return (shown if len(shown) <= 32 else f"{shown[:31]}…").replace("$", r"\$")


def wrapped(value: Any, width: int = 14) -> str:
    """The same, on several lines."""
    return textwrap.fill(label(value), width, break_long_words=False)


def axes(ax: Axes | None) -> Axes:
    """The given axes, or new ones in a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
