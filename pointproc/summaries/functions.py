"""Edge-corrected K, L, pair correlation, G and F."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from pointproc._types import Array
from pointproc.errors import InputError, number
from pointproc.patterns import Patterns, as_patterns
from pointproc.summaries.pairs import close_pairs, neighbour_distances
from pointproc.windows import Region
from pointproc.windows.base import as_region, vector
from pointproc.windows.disc import ball_volume


def _start(X: Patterns, r: ArrayLike) -> tuple[Region, Array, Array]:
    window, radii = as_region(as_patterns(X).window, "a summary function"), vector("r", r)
    if radii.min() < 0:
        raise InputError(f"r includes {radii.min():g}, but distances cannot be negative")
    return window, radii, np.full((len(X), len(radii)), np.nan)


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
    window, radii, result = _start(X, r)
    for i in np.flatnonzero(X.counts > 1):
        distances, weights = close_pairs(X[i], window, radii.max())
        order = distances.argsort()
        within = np.append(0, weights[order].cumsum())[np.searchsorted(distances[order], radii, side="right")]
        result[i] = 2 * window.volume * within / (len(X[i]) * (len(X[i]) - 1))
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
    return (k_function(X, r) / ball_volume(X.window.dim)) ** (1 / X.window.dim)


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
    window, radii, result = _start(X, r)
    shell = window.dim * ball_volume(window.dim) * np.where(radii > 0, radii, np.nan) ** (window.dim - 1)
    for i in np.flatnonzero(X.counts > 1):
        n = len(X[i])
        half = (
            0.15 * (window.volume / n) ** (1 / window.dim)
            if width is None
            else number("width", width, above=0)
        )
        distances, weights = close_pairs(X[i], window, radii.max() + half)
        smoothed = [weights @ np.maximum(1 - ((distances - radius) / half) ** 2, 0) for radius in radii]
        result[i] = 2 * window.volume * 0.75 / half * np.array(smoothed) / (n * (n - 1) * shell)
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
    window, radii, result = _start(X, r)
    for i in np.flatnonzero(X.counts > 0):
        result[i] = _reduced_sample(neighbour_distances(X[i]), window.edge_distance(X[i]), radii)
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
    window, radii, result = _start(X, r)
    places = window.quadrature(2**14)[0]
    margins = window.edge_distance(places)
    for i, points in enumerate(X):
        result[i] = _reduced_sample(cKDTree(points).query(places)[0], margins, radii)
    return result


def _reduced_sample(distances: Array, margins: Array, radii: Array) -> Array:
    seen = distances <= margins
    begun = np.searchsorted(np.sort(distances[seen]), radii, side="right")
    ended = np.searchsorted(np.sort(margins[seen]), radii)
    eligible = len(margins) - np.searchsorted(np.sort(margins), radii)
    return (begun - ended) / np.where(eligible > 0, eligible, np.nan)
