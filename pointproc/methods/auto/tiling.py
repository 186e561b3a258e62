"""Tiles: a partition of the space where the training points lie, shared by the rules that ask *where*."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.methods.training import Training
from pointproc.patterns import Patterns
from pointproc.windows import Box, Region, Sphere, Window
from pointproc.windows.base import mesh
from pointproc.windows.own import corners_of

_MOST_TILES = {1: 128, 2: 400}
_POOL = 1600


def _spread_out(points: Array, window: Window) -> Array:
    """Centres that cover the points evenly, each chosen furthest from those before it."""
    rng = np.random.default_rng(0)
    pool = np.unique(points[:: 1 + len(points) // 50_000], axis=0)
    pool = pool[rng.permutation(len(pool))[:_POOL]]
    if isinstance(window, Region) and len(pool):  # settles ties, which rounding would settle by the units
        pool = pool + 1e-4 * np.ptp(pool, axis=0) * rng.uniform(-1, 1, pool.shape)
    chosen, gaps = [0], np.full(len(pool), np.inf)
    for _ in range(min(_MOST_TILES[min(window.dim, 2)], len(pool), len(points) // 4) - 1):
        gaps = np.minimum(gaps, window.pairwise(pool[chosen[-1], None], pool)[0])
        chosen.append(int(gaps.argmax()))
    return pool[chosen[: len(pool)]]


def _nearest(points: Array, centres: Array, window: Window) -> Array:
    if isinstance(window, Region | Sphere):
        return cKDTree(window.embed(centres)).query(window.embed(points))[1]
    parts = np.array_split(points, 1 + len(points) // _POOL)
    return np.concatenate([window.pairwise(part, centres).argmin(axis=1) for part in parts])


@dataclass(frozen=True)
class Raster(State):
    """Small cells over a box. A pattern is seen in the cells that lie wholly within its own window."""

    box: Box
    shape: tuple[int, ...]

    def cell_of(self, points: Array) -> Array:
        """Each point's cell; one past the last outside the box."""
        places = (points - self.box.low) / (self.box.high - self.box.low) * self.shape + 1e-5
        cells = np.ravel_multi_index(tuple(places.astype(int).T), self.shape, mode="clip")
        return np.where(self.box.contains(points), cells, np.prod(self.shape))

    def _places(self, offset: float, more: int) -> Array:
        sides = zip(self.box.low, self.box.high, self.shape, strict=True)
        return mesh([low + (np.arange(n + more) + offset) * (high - low) / n for low, high, n in sides])

    @property
    def middles(self) -> Array:
        return self._places(0.5, 0)

    @functools.cached_property
    def _corners(self) -> Array:
        """Drawn in a little, so that a window whose edge is the box's holds them whatever the rounding."""
        middle = (self.box.low + self.box.high) / 2
        return middle + (self._places(0, 1) - middle) * (1 - 1e-5)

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
    def of(cls, training: Training) -> Tiling | None:
        """None if there is no room for two tiles."""
        X = training.patterns
        found = _common_tiling(training) if X.own_windows else cls(_spread_out(X.points, X.window))
        return found if found and len(found) > 1 else None

    def __len__(self) -> int:
        return len(self.centres)

    def locate(self, X: Patterns) -> tuple[Array, Array]:
        """Each point's tile, one past the last if it has none; and each pattern's exposure in each tile.

        In a shared window the exposures are all 1. In own windows they count cells.
        """
        if self.raster is None or self.tile_of_cell is None:
            return _nearest(X.points, self.centres, X.window), np.ones((len(X), len(self)))
        tiles, exposures = np.empty(len(X.points), dtype=np.int64), np.empty((len(X), len(self)))
        cells = self.raster.cell_of(X.points)
        for i, window in enumerate(X.windows):
            seen = np.where(self.raster.within(window), self.tile_of_cell, len(self))
            rows = slice(X.offsets[i], X.offsets[i + 1])
            tiles[rows] = np.append(seen, len(self))[cells[rows]]
            exposures[i] = np.bincount(seen, minlength=len(self) + 1)[:-1]
        return tiles, exposures

    def volumes(self, frame: Window) -> Array:
        """The volume that one unit of exposure stands for, in each tile."""
        if self.raster is not None:
            return np.full(len(self), self.raster.box.volume / np.prod(self.raster.shape))
        nodes, weights = frame.quadrature(2**13)
        return np.bincount(_nearest(nodes, self.centres, frame), weights, len(self)) + 1e-9 * frame.volume


def _common_tiling(training: Training) -> Tiling | None:
    X, classes = training.patterns, range(len(training.classes))
    lows, highs = corners_of(X.windows)
    low = np.max([lows[training.codes == code].min(axis=0) for code in classes], axis=0)
    high = np.min([highs[training.codes == code].max(axis=0) for code in classes], axis=0)
    if (high <= low).any():
        return None
    box = Box(low, high)
    raster = Raster(box, tuple(len(axis) for axis in box.axes(1024 if box.dim == 1 else 4096)))
    covering = np.zeros((len(classes), np.prod(raster.shape)), dtype=np.int64)
    for code, window in zip(training.codes, X.windows, strict=True):
        covering[code] += raster.within(window)
    compared = (covering >= np.minimum(np.bincount(training.codes), 2)[:, None]).all(axis=0)
    cells = raster.cell_of(X.points)
    centres = _spread_out(raster.middles[cells[np.append(compared, False)[cells]]], box)
    if not len(centres):
        return None
    return Tiling(centres, raster, np.where(compared, _nearest(raster.middles, centres, box), len(centres)))
