"""Counts in overlapping regions of the window: coarse or fine, of all the points or of each type."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.types import level_names
from pointproc.windows import Region, Window

_MOST_COLUMNS = 1500  # of a family with types; it has fewer regions if it has many
_LLOYD_STEPS = 8  # they draw the regions' middles in from the edges
_WIDTH = 0.45  # of a region, in the spacing of their middles
_WIDTH_IF_FINE = 0.8  # more where a region has under three tiles, whose counts are noisy
_LEAST_WEIGHT = 1e-3  # of a region in a tile; a smaller is dropped, which keeps the product sparse


@dataclass(frozen=True)
class Places(Measure):
    """Each tile's points are shared out among the regions near it. Learners get √(count + `offset`).

    In own windows a count is taken against what the pattern's window and its total would lead one to
    expect, as (count − expected) / √(expected + `offset`).

    Attributes:
        shares: Shape (tiles, regions).
        columns: What is counted where, in words.
        usual: With own windows, the points for each unit of exposure in each tile; shape (types, tiles).
    """

    aspect = Aspect.PLACE
    quick = True
    same_units = True
    on_tiles = True
    by_type: ClassVar[bool] = False
    regions_on_line: ClassVar[int] = 8
    regions: ClassVar[int] = 16
    least_regions: ClassVar[int] = 1
    preposition: ClassVar[str] = "around"

    shares: Array
    columns: tuple[str, ...]
    usual: Array | None
    offset: float = 0.25

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        counts = reference.counts
        X = counts.patterns
        if counts.tiling is None or (cls.by_type and counts.types is None):
            return None
        regions = cls.regions_on_line if X.frame.dim == 1 else cls.regions
        counted = ["points"]
        if cls.by_type and counts.types:
            counted = level_names(" / ".join(counts.types.marks), counts.types.levels, marks=1)
            regions = min(regions, _MOST_COLUMNS // len(counted))
        if regions < cls.least_regions:
            return None
        shares, middles = _share_out(counts.tiling.centres, min(regions, len(counts.tiling)), X.frame)
        places = _place_names(middles)
        columns = tuple(f"{kind} {cls.preposition} {place}" for kind in counted for place in places)
        return cls(shares, columns, _usual_density(counts, cls.by_type) if X.own_windows else None)

    def features(self, batch: Batch) -> Iterator[Feature]:
        by_tile = batch.counts.by_tile(self.by_type)
        types = by_tile.shape[1] // len(self.shares)
        found = (by_tile @ sparse.kron(sparse.eye(types), self.shares, format="csr")).toarray()
        if self.usual is None:
            yield from map(Feature, self.columns, found.T, np.sqrt(found + self.offset).T)
            return
        found = found.reshape(len(found), types, -1)
        expected = np.stack([(batch.counts.exposures * usual) @ self.shares for usual in self.usual], axis=1)
        expected *= (found.sum(axis=2) / np.maximum(expected.sum(axis=2), TINY))[..., None]
        residuals = ((found - expected) / np.sqrt(expected + self.offset)).reshape(len(found), -1)
        for words, values in zip(self.columns, residuals.T, strict=True):
            yield Feature(f"the excess of {words}", values, words=words)


@dataclass(frozen=True)
class FinePlaces(Places):
    wide = True
    refines = True
    quick = False
    regions_on_line = 32
    regions = 160
    preposition = "close to"


@dataclass(frozen=True)
class TypedPlaces(Places):
    quick = False
    by_type = True
    regions_on_line = 4
    regions = 4


@dataclass(frozen=True)
class FineTypedPlaces(Places):
    wide = True
    refines = True
    quick = False
    by_type = True
    regions_on_line = 24
    regions = 24
    least_regions = 8  # fewer would only repeat the coarse ones
    preposition = "close to"


def _share_out(centres: Array, regions: int, frame: Window) -> tuple[Array, Array]:
    """How each tile is shared among the regions, and the regions' middles."""
    middles = centres[:regions]
    if isinstance(frame, Region) and regions < len(centres) / 2:
        for _ in range(_LLOYD_STEPS):
            nearest = np.eye(regions)[frame.pairwise(centres, middles).argmin(axis=1)] + 1e-6
            middles = nearest.T @ centres / nearest.sum(axis=0)[:, None]
    distances = frame.pairwise(centres, middles)
    spacing = np.median(np.sort(frame.pairwise(middles, middles), axis=1)[:, 1]) + 1e-9 * frame.diameter
    width = (_WIDTH if regions < len(centres) / 3 else _WIDTH_IF_FINE) * spacing
    weights = np.exp(-0.5 * (distances**2 - distances.min(axis=1, keepdims=True) ** 2) / width**2)
    weights[weights < _LEAST_WEIGHT] = 0
    return weights / weights.sum(axis=1, keepdims=True), middles


def _place_names(middles: Array) -> list[str]:
    """To four digits, and to one more for each power of ten by which they are far from the origin."""
    remoteness = np.abs(middles).max() / max(np.ptp(middles, axis=0).max(), TINY)
    digits = 4 + int(np.clip(np.log10(max(remoteness, 1)), 0, 13))
    places = [", ".join(f"{value:.{digits}g}" for value in middle) for middle in middles]
    return places if middles.shape[1] == 1 else [f"({place})" for place in places]


def _usual_density(counts: Counts, by_type: bool) -> Array:
    exposures = counts.exposures.sum(axis=0)
    return counts.by_tile(by_type).sum(axis=0).reshape(-1, len(exposures)) / (exposures + 1e-9)
