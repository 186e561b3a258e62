"""Tiles: a partition of the space where the training points lie, shared by all that asks *where*."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Box, Region, Sphere, Window
from pointproc.windows.base import mesh
from pointproc.windows.own import corners_of

_MOST_TILES_ON_LINE = 128  # the priors over tiles cost the square of their number
_MOST_TILES = 400
_POINTS_PER_TILE = 4  # at least, on average
_MOST_SORTED = 50_000  # points from which repeated places are removed
_MOST_CANDIDATES = 1600  # points among which centres are chosen: four for each tile
_JITTER = 1e-4  # of the points' range: settles ties, which rounding would settle by the units
_CELLS_ON_LINE = 1024  # of the raster for own windows: several to a tile
_CELLS = 4096
_LEAST_COVERING = 2  # windows of each class over a cell, so that one is left when another is held out
_QUADRATURE = 2**13  # nodes by which the tiles' volumes are found
_AT_ONCE = 1600  # points whose distances to the centres are held


@dataclass(frozen=True)
class Raster(State):
    """Small cells over a box. A pattern is seen in the cells that lie wholly within its own window.

    `slack` is the share of a cell, or of the box, by which rounding may misplace a point or an edge.
    """

    revision = 2

    box: Box
    shape: tuple[int, ...]
    slack: float = 1e-5

    def cell_of(self, points: Array) -> Array:
        """Each point's cell; one past the last outside the box."""
        places = (points - self.box.low) / (self.box.high - self.box.low) * self.shape + self.slack
        cells = np.ravel_multi_index(tuple(places.astype(int).T), self.shape, mode="clip")
        return np.where(self.box.contains(points), cells, np.prod(self.shape))

    def _grid(self, offset: float, more: int) -> Array:
        sides = zip(self.box.low, self.box.high, self.shape, strict=True)
        return mesh([low + (np.arange(n + more) + offset) * (high - low) / n for low, high, n in sides])

    @property
    def middles(self) -> Array:
        return self._grid(offset=0.5, more=0)

    @functools.cached_property
    def _corners(self) -> Array:
        """Drawn in a little, so that a window whose edge is the box's holds them whatever the rounding."""
        middle = (self.box.low + self.box.high) / 2
        return middle + (self._grid(offset=0, more=1) - middle) * (1 - self.slack)

    def within(self, window: Window) -> Array:
        """Whether each cell lies within the window."""
        inside = window.contains(self._corners).reshape([n + 1 for n in self.shape])
        for axis in range(inside.ndim):
            inside = np.delete(inside, 0, axis) & np.delete(inside, -1, axis)
        return inside.ravel()


@dataclass(frozen=True)
class Tiling(State):
    """Each tile is the space nearest to one of the `centres`. Any first few of them are spread evenly.

    With own windows, only the cells of a `raster` that every class has covered belong to a tile: elsewhere
    the classes cannot be compared. `tile_of_cell` is one past the last tile for the others.
    """

    centres: Array
    raster: Raster | None = None
    tile_of_cell: Array | None = None

    @classmethod
    def of(cls, X: Patterns, codes: Array) -> Tiling | None:
        """None if there is no room for two tiles."""
        found = _common_tiling(X, codes) if X.own_windows else cls(_even_centres(X.points, X.window))
        return found if found and len(found) > 1 else None

    def __len__(self) -> int:
        return len(self.centres)

    def locate(self, X: Patterns) -> tuple[Array, Array]:
        """Each point's tile, one past the last if it has none; and each pattern's exposure in each tile.

        In a shared window the exposures are all 1. In own windows they count cells.
        """
        if self.raster is None or self.tile_of_cell is None:
            return _nearest(X.points, self.centres, X.window), np.ones((len(X), len(self)))
        tiles = np.empty(len(X.points), dtype=np.int64)
        exposures = np.empty((len(X), len(self)))
        cells = self.raster.cell_of(X.points)
        for i, window in enumerate(X.windows):
            seen = np.where(self.raster.within(window), self.tile_of_cell, len(self))
            rows = slice(X.offsets[i], X.offsets[i + 1])
            tiles[rows] = np.append(seen, len(self))[cells[rows]]
            exposures[i] = np.bincount(seen, minlength=len(self) + 1)[:-1]
        return tiles, exposures

    def volumes(self, frame: Window) -> Array:
        """The volume that one unit of exposure stands for, in each tile; never quite 0."""
        if self.raster is not None:
            return np.full(len(self), self.raster.box.volume / np.prod(self.raster.shape))
        nodes, weights = frame.quadrature(_QUADRATURE)
        return np.bincount(_nearest(nodes, self.centres, frame), weights, len(self)) + 1e-9 * frame.volume


def _even_centres(points: Array, window: Window) -> Array:
    """Centres that cover the points evenly, each chosen furthest from those before it."""
    rng = np.random.default_rng(0)
    pool = np.unique(points[:: 1 + len(points) // _MOST_SORTED], axis=0)
    pool = pool[rng.permutation(len(pool))[:_MOST_CANDIDATES]]
    if isinstance(window, Region) and len(pool):
        pool = pool + _JITTER * np.ptp(pool, axis=0) * rng.uniform(-1, 1, pool.shape)
    most = _MOST_TILES_ON_LINE if window.dim == 1 else _MOST_TILES
    chosen = [0]
    distances = np.full(len(pool), np.inf)
    for _ in range(min(most, len(pool), len(points) // _POINTS_PER_TILE) - 1):
        distances = np.minimum(distances, window.pairwise(pool[chosen[-1], None], pool)[0])
        chosen.append(int(distances.argmax()))
    return pool[chosen[: len(pool)]]


def _nearest(points: Array, centres: Array, window: Window) -> Array:
    if isinstance(window, Region | Sphere):
        return cKDTree(window.embed(centres)).query(window.embed(points))[1]
    parts = np.array_split(points, 1 + len(points) // _AT_ONCE)
    return np.concatenate([window.pairwise(part, centres).argmin(axis=1) for part in parts])


def _common_tiling(X: Patterns, codes: Array) -> Tiling | None:
    sizes = np.bincount(codes)
    lows, highs = corners_of(X.windows)
    low = np.max([lows[codes == code].min(axis=0) for code in range(len(sizes))], axis=0)
    high = np.min([highs[codes == code].max(axis=0) for code in range(len(sizes))], axis=0)
    if (high <= low).any():
        return None
    box = Box(low, high)
    raster = Raster(box, tuple(len(axis) for axis in box.axes(_CELLS_ON_LINE if box.dim == 1 else _CELLS)))
    covering = np.zeros((len(sizes), np.prod(raster.shape)), dtype=np.int64)
    for code, window in zip(codes, X.windows, strict=True):
        covering[code] += raster.within(window)
    compared = (covering >= np.minimum(sizes, _LEAST_COVERING)[:, None]).all(axis=0)
    cells = raster.cell_of(X.points)
    centres = _even_centres(raster.middles[cells[np.append(compared, False)[cells]]], box)
    if not len(centres):
        return None
    return Tiling(centres, raster, np.where(compared, _nearest(raster.middles, centres, box), len(centres)))
