"""The Hausdorff distance between patterns."""

from collections.abc import Callable

import numpy as np

from pointproc._support.types import Array
from pointproc.distances import hausdorff_kernels as kernels
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere
from pointproc.windows.base import mesh

_CELLS_PER_POINT = 4
_MOST_CELLS = 2**14
_QUANTILES = 64


def hausdorff(X: Patterns, other: Patterns | None) -> Array:
    """The exact matrix. Two empty patterns are 0 apart; an empty and any other, the window's diameter."""
    Y = X if other is None else other
    window = X.window
    if not len(X.points) or not len(Y.points):
        matrix = np.zeros((len(X), len(Y)))
    elif isinstance(window, Sphere):
        matrix = window.arc(_euclidean(X, other, window.embed))
    elif isinstance(window, Region) and window.dim <= 3:
        matrix = _euclidean(X, other, window.embed)
    else:
        matrix = _by_definition(X, other)
    if not (X.counts.all() and Y.counts.all()):
        matrix[(X.counts == 0)[:, None] != (Y.counts == 0)] = window.diameter
    return matrix


def _by_definition(X: Patterns, other: Patterns | None) -> Array:
    Y = X if other is None else other
    matrix = np.zeros((len(X), len(Y)))
    for i in np.flatnonzero(X.counts):
        for j in np.flatnonzero(Y.counts[: i if other is None else None]):
            ground = X.window.pairwise(X[i], Y[j])
            matrix[i, j] = max(ground.min(axis=0).max(), ground.min(axis=1).max())
    return matrix + matrix.T if other is None else matrix


def _euclidean(X: Patterns, other: Patterns | None, embed: Callable[[Array], Array]) -> Array:
    sides = [X] if other is None else [X, other]
    columns = [_columns(embed(side.points), side.offsets) for side in sides]
    size = sum(len(side.points) for side in sides) / sum(np.count_nonzero(side.counts) for side in sides)
    edges, centres, shape = _grid(columns, min(_CELLS_PER_POINT * size, _MOST_CELLS))
    packed = [
        (c, side.offsets, kernels.locate(c, edges, shape)) for c, side in zip(columns, sides, strict=True)
    ]
    axes = (0,) * len(shape)
    squared = np.zeros((len(X), len(sides[-1])))
    kernels.directed(*packed[0], *packed[-1], centres, shape, X.counts.max(), squared, other is None, axes)
    if other is not None:
        back = np.ascontiguousarray(squared.T)
        kernels.directed(*packed[1], *packed[0], centres, shape, other.counts.max(), back, False, axes)
        squared[:] = back.T
    return np.sqrt(squared, out=squared)


def _columns(points: Array, offsets: Array) -> Array:
    """Shape (d, total), with the long patterns sorted by their first coordinate."""
    columns = points.T.copy()
    for i in np.flatnonzero(np.diff(offsets) > kernels.SCAN_WHOLE):
        part = columns[:, offsets[i] : offsets[i + 1]]
        part[:] = part.take(part[0].argsort(), axis=1)
    return columns


def _grid(columns: list[Array], cells: float) -> tuple[Array, Array, Array]:
    """Inner edges, cell centres and shape of a grid that is even where points are and skips voids."""
    sample = np.sort(np.concatenate([c[:, :: max(1, c.shape[1] // 1024)] for c in columns], axis=1), axis=1)
    knots = sample[:, np.linspace(0, sample.shape[1] - 1, _QUANTILES + 1).astype(int)]
    gaps = np.diff(knots, axis=1)
    lengths = np.minimum(gaps, 12 * np.median(gaps, axis=1, keepdims=True)).cumsum(axis=1)
    extents = np.maximum(lengths[:, -1], max(lengths.max() * 1e-3, 1e-100))
    ratios = extents / extents.max()
    shape = np.clip(np.rint(ratios * (cells / ratios.prod()) ** (1 / len(ratios))), 1, None).astype(np.int64)
    while shape.prod() > 2 * cells + 1:  # an axis that was rounded up to one cell inflated the others
        shape[shape.argmax()] //= 2
    edges = np.zeros((len(shape), shape.max()))
    middles = []
    for k, n in enumerate(shape):
        places = np.interp(np.linspace(0, lengths[k, -1], 2 * n + 1), np.append(0, lengths[k]), knots[k])
        edges[k, : n - 1] = places[2:-1:2]
        middles.append(places[1::2])
    return edges, mesh(middles).T.copy(), shape
