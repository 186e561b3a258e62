"""A pattern's counts on a raster over its window."""

import functools

import numpy as np

from pointproc._support.types import Array
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.windows import Region
from pointproc.windows.base import mesh

CELLS = (512, 32**2, 12**3)  # in one, two and three dimensions: few enough to map every pattern


class DensityMap:
    """A raster over one window's bounding box.

    Attributes:
        axes: The cells' middles along each axis.
        inside: A mask of the cells in the window.
        uniform: Each cell's share of uniform points.
    """

    def __init__(self, window: Region, cells: tuple[int, ...]) -> None:
        self.axes = window.axes(cells[window.dim - 1])
        self.shape = [len(axis) for axis in self.axes]
        self.inside = window.contains(mesh(self.axes)).reshape(self.shape)
        if not self.inside.any():  # a thin window slips through the raster
            self.inside[...] = True
        self.uniform = self.inside / self.inside.sum()

    def counts(self, pattern: SortedPattern) -> Array:
        """The points in each cell."""
        places = (pattern.shares * self.shape).astype(int)
        cells = np.ravel_multi_index(tuple(places.T), self.shape, mode="clip")
        return np.bincount(cells, minlength=self.inside.size).reshape(self.shape).astype(float)


density_map = functools.lru_cache(maxsize=8)(DensityMap)
