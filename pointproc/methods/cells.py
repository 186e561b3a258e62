"""Counting a pattern's points in the cells of a regular grid."""

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere, Window

_MOST_CELLS = 100_000


def cell_count(window: Window, bins: int) -> int:
    """The number of cells with `bins` along each axis; refuses what cannot be gridded."""
    if not isinstance(window, Region | Sphere):
        raise InputError(f"this rule counts points in cells, which {window} does not have")
    cells = whole("bins", bins, least=1) ** len(window.low)
    if cells > _MOST_CELLS:
        raise InputError(f"bins is {bins}, which makes {cells:,} cells; at most {_MOST_CELLS:,} are allowed")
    return int(cells)


def cell_of(points: Array, window: Window, bins: int) -> Array:
    """Each point's cell. A cell includes its upper edge, as N(t) includes an event at t."""
    assert isinstance(window, Region | Sphere)
    places = (
        np.ceil((window.embed(points) - window.low) / (window.high - window.low) * bins).astype(np.int64) - 1
    )
    return np.asarray(np.ravel_multi_index(tuple(places.T), (int(bins),) * places.shape[1], mode="clip"))


def cell_counts(X: Patterns, bins: int) -> Array:
    """Shape (patterns, cells)."""
    cells = cell_count(X.window, bins)
    flat = X.owners * cells + cell_of(X.points, X.window, bins)
    return np.bincount(flat, minlength=len(X) * cells).reshape(len(X), cells)
