"""How a stack of rules looks at patterns: by type, by tile and by feature. Each look is taken once."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.marks import Categories
from pointproc.methods.auto.tiling import Tiling
from pointproc.patterns import Patterns
from pointproc.summaries.blocks import Block, Scales, type_counts

_MOST_TYPES = 500


@dataclass(frozen=True)
class Types(State):
    """The types that training saw, each a combination of the categorical `marks`.

    A point of another type, or with a mark missing, has no type. It counts among all the points, and that is
    all.
    """

    marks: tuple[str, ...]
    levels: tuple[str, ...]

    @classmethod
    def of(cls, X: Patterns) -> Types | None:
        """None unless there are two or more."""
        marks = X.named_marks.categorical
        levels = X.named_marks.types(marks).commonest(_MOST_TYPES) if marks else ()
        return cls(tuple(marks), levels) if len(levels) > 1 else None


@dataclass(frozen=True)
class Regions(State):
    """Overlapping regions, in which points are counted softly.

    Attributes:
        shares: Shape (tiles, regions): how each tile is shared out.
        by_type: Whether each type is counted apart.
        usual: With own windows, the points for each unit of exposure in each tile, shape (types, tiles). A
            count is then taken against what the pattern's window would lead one to expect.
    """

    shares: Array
    names: tuple[str, ...]
    by_type: bool
    usual: Array | None

    def block(self, view: View) -> Block:
        counts = view.tile_counts(self.by_type)
        kinds = counts.shape[1] // len(self.shares)
        found = (counts @ sparse.kron(sparse.eye(kinds), self.shares, format="csr")).toarray()
        if self.usual is None:
            return Block(np.sqrt(found + 0.25), self.names, alike=True)
        found = found.reshape(len(found), kinds, -1)
        chances = np.stack([(view.exposures * usual) @ self.shares for usual in self.usual], axis=1)
        expected = chances * (found.sum(axis=2) / np.maximum(chances.sum(axis=2), 1e-300))[..., None]
        return Block(
            ((found - expected) / np.sqrt(expected + 0.25)).reshape(len(found), -1), self.names, alike=True
        )


@dataclass(frozen=True)
class Lens(State):
    """What the training patterns settled, labels aside. A part that no rule uses may be left out."""

    types: Types | None = None
    tiling: Tiling | None = None
    scales: Scales | None = None
    regions: Mapping[str, Regions] = field(default_factory=dict)


class View:
    """Patterns seen through a lens."""

    def __init__(self, lens: Lens, X: Patterns) -> None:
        self.lens, self.patterns = lens, X
        self._tile_counts: dict[bool, sparse.csr_array] = {}
        self._regional: dict[str, Block] = {}

    @functools.cached_property
    def types(self) -> Categories:
        assert self.lens.types is not None
        return self.patterns.named_marks.types(self.lens.types.marks).under(self.lens.types.levels)

    @functools.cached_property
    def type_counts(self) -> Array:
        """Shape (patterns, types)."""
        return type_counts(self.patterns, self.types)

    @functools.cached_property
    def _located(self) -> tuple[Array, Array]:
        assert self.lens.tiling is not None
        return self.lens.tiling.locate(self.patterns)

    @property
    def exposures(self) -> Array:
        """Shape (patterns, tiles)."""
        return self._located[1]

    def tile_counts(self, by_type: bool) -> sparse.csr_array:
        """Shape (patterns, tiles), or (patterns, types × tiles)."""
        if by_type not in self._tile_counts:
            tiles, (patterns, width) = self._located[0], self.exposures.shape
            codes, kinds = (self.types.codes, len(self.types.levels)) if by_type else (0 * tiles, 1)
            kept = (tiles < width) & (codes < kinds)
            places = self.patterns.owners[kept], (codes.astype(np.int64) * width + tiles)[kept]
            self._tile_counts[by_type] = sparse.csr_array(
                (np.ones(kept.sum()), places), (patterns, kinds * width)
            )
        return self._tile_counts[by_type]

    @functools.cached_property
    def _surveyed(self) -> dict[str, Block]:
        return self.lens.scales.blocks(self.patterns) if self.lens.scales else {}

    @property
    def block_names(self) -> list[str]:
        return [*self._surveyed, *self.lens.regions]

    def block(self, name: str) -> Block:
        if name not in self.lens.regions:
            return self._surveyed[name]
        if name not in self._regional:
            self._regional[name] = self.lens.regions[name].block(self)
        return self._regional[name]
