"""Close pairs of points, with the translation edge correction (Ohser and Stoyan 1981)."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from pointproc._support.types import Array
from pointproc.windows import Box, Polygon, Region, Sphere
from pointproc.windows.base import mesh

_LEAST_OVERLAP = 0.01  # caps a pair's weight at 100
_AT_ONCE = 2**20
_SPARSE, _LAGS = 0.02, 24  # a polygon so empty slips through a raster; and the lags each way in its table


class Pairs(NamedTuple):
    """Unordered pairs: their two `rows`, shape (pairs, 2), and their weights |W| / |W ∩ (W + lag)|."""

    rows: Array
    distances: Array
    weights: Array


def close_pairs(points: Array, window: Region | Sphere, reach: float) -> Iterator[Pairs]:
    """The pairs within `reach`, in batches of bounded size."""
    placed = window.embed(points)
    return (Pairs(rows, *_weigh(placed, rows, window)) for rows in _rows_within(placed, reach))


def _rows_within(points: Array, reach: float) -> Iterator[Array]:
    tree = cKDTree(points)
    if len(points) ** 2 <= _AT_ONCE or tree.count_neighbors(tree, reach) <= _AT_ONCE:
        yield tree.query_pairs(reach, output_type="ndarray")
        return
    totals = tree.query_ball_point(points[tree.indices], reach, return_length=True).cumsum()
    for own in np.split(
        tree.indices, np.unique(np.searchsorted(totals, np.arange(0, totals[-1], _AT_ONCE)))[1:]
    ):
        found = cKDTree(points[own]).sparse_distance_matrix(tree, reach, output_type="ndarray")
        rows = np.column_stack([own[found["i"]], found["j"]])
        yield rows[rows[:, 0] < rows[:, 1]]


def _weigh(placed: Array, pairs: Array, window: Region | Sphere) -> tuple[Array, Array]:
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

    if isinstance(window, Polygon) and window.fullness < _SPARSE:
        reach = 2.0 ** np.ceil(np.log2(np.abs(lags).max(initial=1e-9 * window.diameter)))
        return map_coordinates(_near_covariance(window, reach), ((lags / reach + 1) * _LAGS).T, order=1)
    table = _set_covariance(window, nodes)
    cells = (np.array(table.shape) + 1) // 2
    return map_coordinates(table, (lags / sides * cells + cells - 1).T, order=1)


@functools.lru_cache(maxsize=8)
def _set_covariance(window: Region, nodes: int) -> Array:
    from scipy.signal import correlate

    axes = window.axes(nodes)
    inside = window.contains(mesh(axes)).reshape([len(axis) for axis in axes]).astype(float)
    return correlate(inside, inside, method="fft") / max(inside.sum(), 1)


@functools.lru_cache(maxsize=32)
def _near_covariance(window: Polygon, reach: float) -> Array:
    """The exact overlap on a grid of lags up to `reach`."""
    lags = mesh([np.linspace(-reach, reach, 2 * _LAGS + 1)] * 2)
    shape = shapely.simplify(window.geometry, reach / (4 * _LAGS))
    moved = [
        shapely.transform(shape, lambda corners, lag=lag: corners + lag) for lag in lags[: len(lags) // 2 + 1]
    ]
    half = shapely.area(shapely.intersection(shape, moved)) / shape.area
    return np.append(half, half[-2::-1]).reshape(2 * _LAGS + 1, -1)


def neighbour_distances(points: Array) -> Array:
    """Each point's distance to the nearest other; infinite for a lone point."""
    return cKDTree(points).query(points, k=[2])[0][:, 0]
