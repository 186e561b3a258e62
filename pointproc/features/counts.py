"""Patterns' counts by type and by tile. Each table is made once, when it is first asked for."""

import functools

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.features.tiling import Tiling
from pointproc.features.types import Types, count_types
from pointproc.marks import Categories
from pointproc.patterns import Patterns


class Counts:
    """Of some patterns, under the types and the tiling that training settled, if it has any."""

    def __init__(self, X: Patterns, types: Types | None, tiling: Tiling | None) -> None:
        self.patterns = X
        self.types = types
        self.tiling = tiling
        self._by_tile: dict[bool, sparse.csr_array] = {}

    @functools.cached_property
    def _types_of_points(self) -> Categories:
        assert self.types is not None
        return self.types.of_points(self.patterns)

    @functools.cached_property
    def _located(self) -> tuple[Array, Array]:
        assert self.tiling is not None
        return self.tiling.locate(self.patterns)

    @functools.cached_property
    def by_type(self) -> Array:
        """Shape (patterns, types)."""
        return count_types(self.patterns, self._types_of_points)

    @property
    def exposures(self) -> Array:
        """How much of each tile a pattern's window covers; shape (patterns, tiles)."""
        return self._located[1]

    def by_tile(self, by_type: bool) -> sparse.csr_array:
        """Shape (patterns, tiles), or (patterns, types × tiles)."""
        if by_type not in self._by_tile:
            tiles, exposures = self._located
            patterns, width = exposures.shape
            codes = self._types_of_points.codes if by_type else np.zeros_like(tiles)
            types = len(self._types_of_points.levels) if by_type else 1
            kept = (tiles < width) & (codes < types)
            rows = self.patterns.owners[kept]
            columns = (codes.astype(np.int64) * width + tiles)[kept]
            shape = (patterns, types * width)
            self._by_tile[by_type] = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
        return self._by_tile[by_type]
