"""Edge-corrected K, L, pair correlation, G and F."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from pointproc._support.errors import InputError, number
from pointproc._support.types import Array
from pointproc.patterns import Patterns, as_patterns
from pointproc.summaries.pairs import close_pairs, neighbour_distances
from pointproc.windows import Region
from pointproc.windows.base import as_region, vector
from pointproc.windows.disc import ball_volume


def begin(X: Patterns, r: ArrayLike) -> tuple[list[Region], Array, Array]:
    """Each pattern's window, the checked distances, and a result that is still all NaN."""
    windows = [as_region(window, "a summary function") for window in as_patterns(X).windows]
    radii = vector("r", r)
    if radii.min() < 0:
        raise InputError(f"r includes {radii.min():g}, but distances cannot be negative")
    return windows, radii, np.full((len(X), len(radii)), np.nan)


def weight_within(distances: Array, weights: Array, radii: Array) -> Array:
    """The pairs' total weight within each radius."""
    order = radii.argsort()
    in_rings = np.bincount(np.searchsorted(radii[order], distances), weights, len(radii) + 1)
    return in_rings.cumsum()[order.argsort()]


def half_width(width: float | None, window: Region, n: int) -> float:
    """The given half-width of a kernel, or else Stoyan's: 0.15 of the points' mean spacing."""
    return (
        0.15 * (window.volume / n) ** (1 / window.dim) if width is None else number("width", width, above=0)
    )


def weight_near(distances: Array, weights: Array, radii: Array, half: float) -> Array:
    """The pairs' weight at each radius, smoothed by Epanechnikov's kernel."""
    return 0.75 / half * np.array([weights @ np.maximum(1 - ((distances - r) / half) ** 2, 0) for r in radii])


def k_function(X: Patterns, r: ArrayLike) -> Array:
    """Ripley's K, translation-corrected: |W| Σ w_ij 1(d_ij ≤ r) / (n (n − 1)) over ordered pairs.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).

    Returns:
        Shape (patterns, m); NaN where a pattern has too few points.

    Example:
        >>> X = pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> pp.k_function(X, [0.05, 0.1]).shape
        (3, 2)
    """
    windows, radii, result = begin(X, r)
    for i in np.flatnonzero(X.counts > 1):
        batches = close_pairs(X[i], windows[i], radii.max())
        within = sum(weight_within(pairs.distances, pairs.weights, radii) for pairs in batches)
        result[i] = 2 * windows[i].volume * within / (len(X[i]) * (len(X[i]) - 1))
    return result


def l_function(X: Patterns, r: ArrayLike) -> Array:
    """Besag's L: the radius of a ball of volume K(r), which is r under Poisson.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).

    Returns:
        Shape (patterns, m); NaN where a pattern has too few points.

    Example:
        >>> X = pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> pp.l_function(X, [0.05, 0.1]).shape
        (3, 2)
    """
    return (k_function(X, r) / ball_volume(X.frame.dim)) ** (1 / X.frame.dim)


def pair_correlation(X: Patterns, r: ArrayLike, width: float | None = None) -> Array:
    """The pair correlation, translation-corrected, with an Epanechnikov kernel of half-width `width`.

    By default `width` is 0.15 of the points' mean spacing (Stoyan's rule). The kernel is cut off at
    zero, so values at r < width are biased, and r = 0 gives NaN.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).
        width: The kernel's half-width.

    Returns:
        Shape (patterns, m); NaN where a pattern has too few points.

    Example:
        >>> X = pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> pp.pair_correlation(X, [0.05, 0.1]).shape
        (3, 2)
    """
    windows, radii, result = begin(X, r)
    dim = X.frame.dim
    shell = dim * ball_volume(dim) * np.where(radii > 0, radii, np.nan) ** (dim - 1)
    for i in np.flatnonzero(X.counts > 1):
        n = len(X[i])
        window = windows[i]
        half = half_width(width, window, n)
        batches = close_pairs(X[i], window, radii.max() + half)
        smoothed = sum(weight_near(pairs.distances, pairs.weights, radii, half) for pairs in batches)
        result[i] = 2 * window.volume * smoothed / (n * (n - 1) * shell)
    result[:, radii == 0] = np.nan
    return result


def g_function(X: Patterns, r: ArrayLike) -> Array:
    """The share of points with a neighbour within r, among those at least r from the edge.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).

    Returns:
        Shape (patterns, m); NaN where a pattern has too few points.

    Example:
        >>> X = pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> pp.g_function(X, [0.05, 0.1]).shape
        (3, 2)
    """
    windows, radii, result = begin(X, r)
    for i in np.flatnonzero(X.counts > 0):
        result[i] = _reduced_sample(neighbour_distances(X[i]), windows[i].edge_distance(X[i]), radii)
    return result


def f_function(X: Patterns, r: ArrayLike) -> Array:
    """The share of places with a point within r, among a grid of places at least r from the edge.

    Args:
        X: Patterns in a box, a disc or a polygon.
        r: Distances, shape (m,).

    Returns:
        Shape (patterns, m); NaN where a pattern has too few points.

    Example:
        >>> X = pp.Poisson(100).sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> pp.f_function(X, [0.05, 0.1]).shape
        (3, 2)
    """
    windows, radii, result = begin(X, r)
    for i, (points, window) in enumerate(zip(X, windows, strict=True)):
        if i == 0 or X.own_windows:
            places = window.quadrature(2**14)[0]
            margins = window.edge_distance(places)
        result[i] = _reduced_sample(cKDTree(points).query(places)[0], margins, radii)
    return result


def _reduced_sample(distances: Array, margins: Array, radii: Array) -> Array:
    seen = distances <= margins
    begun = np.searchsorted(np.sort(distances[seen]), radii, side="right")
    ended = np.searchsorted(np.sort(margins[seen]), radii)
    eligible = len(margins) - np.searchsorted(np.sort(margins), radii)
    return (begun - ended) / np.where(eligible > 0, eligible, np.nan)
