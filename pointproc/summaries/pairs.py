"""Close pairs of points, with the translation edge correction (Ohser and Stoyan 1981)."""

import functools

import numpy as np
from scipy.spatial import cKDTree

from pointproc._types import Array
from pointproc.windows import Box, Region, Sphere
from pointproc.windows.base import mesh

_LEAST_OVERLAP = 0.01  # caps a pair's weight at 100


def close_pairs(points: Array, window: Region | Sphere, reach: float) -> tuple[Array, Array]:
    """The distance of each unordered pair within `reach`, and its weight |W| / |W ∩ (W + lag)|."""
    placed = window.embed(points)
    pairs = cKDTree(placed).query_pairs(reach, output_type="ndarray")
    lags = placed.take(pairs[:, 0], axis=0) - placed.take(pairs[:, 1], axis=0)
    distances = np.sqrt(np.einsum("ij,ij->i", lags, lags))
    if isinstance(window, Sphere):
        return window.arc(distances), np.ones(len(lags))
    return distances, 1 / np.maximum(_overlap(window, lags), _LEAST_OVERLAP)


def _overlap(window: Region, lags: Array) -> Array:
    """The share of the window that its shifted copy covers; exact for a box."""
    sides = window.high - window.low
    if isinstance(window, Box):
        return functools.reduce(
            np.multiply, (1 - np.abs(lag) / side for lag, side in zip(lags.T, sides, strict=True))
        )
    from scipy.ndimage import map_coordinates

    table = _set_covariance(window)
    cells = (np.array(table.shape) + 1) // 2
    return map_coordinates(table, (lags / sides * cells + cells - 1).T, order=1)


@functools.lru_cache(maxsize=8)
def _set_covariance(window: Region) -> Array:
    from scipy.signal import correlate

    axes = window.axes(2**18)
    inside = window.contains(mesh(axes)).reshape([len(axis) for axis in axes]).astype(float)
    return correlate(inside, inside, method="fft") / max(inside.sum(), 1)


def neighbour_distances(points: Array) -> Array:
    """Each point's distance to the nearest other; infinite for a lone point."""
    return cKDTree(points).query(points, k=[2])[0][:, 0]
