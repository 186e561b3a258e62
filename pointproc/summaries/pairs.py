"""Close pairs of points, with the translation edge correction (Ohser and Stoyan 1981)."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.windows import Box, Polygon, Region, Sphere
from pointproc.windows.base import mesh

_AT_ONCE = 2**20  # pairs


@dataclass(frozen=True)
class SetCovariance(State):
    """The share of a window that its shifted copy covers; exact for a box, and otherwise interpolated.

    Attributes:
        nodes: Of the raster.
        sparse: A polygon that fills less of its box slips through a raster. It gets a table of exact values.
        table_lags: In that table, each way along each axis.
        least: A pair's weight is 1 over the share, or over this if it is more.
    """

    nodes: int = 2**18
    sparse: float = 0.02
    table_lags: int = 24
    least: float = 0.01

    def at(self, window: Region, lags: Array) -> Array:
        sides = window.high - window.low
        if isinstance(window, Box):
            along = (np.maximum(1 - np.abs(lag) / side, 0) for lag, side in zip(lags.T, sides, strict=True))
            return functools.reduce(np.multiply, along)
        from scipy.ndimage import map_coordinates

        if isinstance(window, Polygon) and window.fullness < self.sparse:
            reach = 2.0 ** np.ceil(np.log2(np.abs(lags).max(initial=1e-9 * window.diameter)))
            table = _exact_table(window, reach, self.table_lags)
            return map_coordinates(table, ((lags / reach + 1) * self.table_lags).T, order=1)
        table = _raster_table(window, self.nodes)
        cells = (np.array(table.shape) + 1) // 2
        return map_coordinates(table, (lags / sides * cells + cells - 1).T, order=1)


class Pairs(NamedTuple):
    """Unordered pairs: their two `rows`, shape (pairs, 2), and their weights |W| / |W ∩ (W + lag)|."""

    rows: Array
    distances: Array
    weights: Array


def close_pairs(
    points: Array, window: Region | Sphere, reach: float, covariance: SetCovariance | None = None
) -> Iterator[Pairs]:
    """The pairs within `reach`, in batches of bounded size."""
    placed = window.embed(points)
    covariance = covariance or SetCovariance()
    return (Pairs(rows, *_weigh(placed, rows, window, covariance)) for rows in _rows_within(placed, reach))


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


def _weigh(
    placed: Array, pairs: Array, window: Region | Sphere, covariance: SetCovariance
) -> tuple[Array, Array]:
    lags = placed.take(pairs[:, 0], axis=0) - placed.take(pairs[:, 1], axis=0)
    distances = np.sqrt(np.einsum("ij,ij->i", lags, lags))
    if isinstance(window, Sphere):
        return window.arc(distances), np.ones(len(lags))
    return distances, 1 / np.maximum(covariance.at(window, lags), covariance.least)


@functools.lru_cache(maxsize=8)
def _raster_table(window: Region, nodes: int) -> Array:
    from scipy.signal import correlate

    axes = window.axes(nodes)
    inside = window.contains(mesh(axes)).reshape([len(axis) for axis in axes]).astype(float)
    return correlate(inside, inside, method="fft") / max(inside.sum(), 1)


@functools.lru_cache(maxsize=32)
def _exact_table(window: Polygon, reach: float, each_way: int) -> Array:
    """The exact overlap on a grid of lags up to `reach`."""
    lags = mesh([np.linspace(-reach, reach, 2 * each_way + 1)] * 2)
    shape = shapely.simplify(window.geometry, reach / (4 * each_way))
    moved = [
        shapely.transform(shape, lambda corners, lag=lag: corners + lag) for lag in lags[: len(lags) // 2 + 1]
    ]
    half = shapely.area(shapely.intersection(shape, moved)) / shape.area
    return np.append(half, half[-2::-1]).reshape(2 * each_way + 1, -1)


def neighbour_distances(points: Array) -> Array:
    """Each point's distance to the nearest other; infinite for a lone point."""
    return cKDTree(points).query(points, k=[2])[0][:, 0]
