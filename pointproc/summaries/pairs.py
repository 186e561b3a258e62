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
    return weigh_pairs(points, pairs_within(window.embed(points), reach), window)


def pairs_within(points: Array, reach: float) -> Array:
    """The two rows of each unordered pair; shape (pairs, 2)."""
    return cKDTree(points).query_pairs(reach, output_type="ndarray")


def weigh_pairs(points: Array, pairs: Array, window: Region | Sphere) -> tuple[Array, Array]:
    """The distances and weights of some pairs."""
    placed = window.embed(points)
    lags = placed.take(pairs[:, 0], axis=0) - placed.take(pairs[:, 1], axis=0)
    distances = np.sqrt(np.einsum("ij,ij->i", lags, lags))
    if isinstance(window, Sphere):
        return window.arc(distances), np.ones(len(lags))
    return distances, 1 / np.maximum(overlap(window, lags), _LEAST_OVERLAP)


def overlap(window: Region, lags: Array, nodes: int = 2**18) -> Array:
    """The share of the window that its shifted copy covers; exact for a box, and otherwise on a raster."""
    sides = window.high - window.low
    if isinstance(window, Box):
        return functools.reduce(
            np.multiply,
            (np.maximum(1 - np.abs(lag) / side, 0) for lag, side in zip(lags.T, sides, strict=True)),
        )
    from scipy.ndimage import map_coordinates

    table = _set_covariance(window, nodes)
    cells = (np.array(table.shape) + 1) // 2
    return map_coordinates(table, (lags / sides * cells + cells - 1).T, order=1)


@functools.lru_cache(maxsize=8)
def _set_covariance(window: Region, nodes: int) -> Array:
    from scipy.signal import correlate

    axes = window.axes(nodes)
    inside = window.contains(mesh(axes)).reshape([len(axis) for axis in axes]).astype(float)
    return correlate(inside, inside, method="fft") / max(inside.sum(), 1)


def neighbour_distances(points: Array) -> Array:
    """Each point's distance to the nearest other; infinite for a lone point."""
    return cKDTree(points).query(points, k=[2])[0][:, 0]
