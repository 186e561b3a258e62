"""The types and numeric marks of two points in space: by distance, by rank, by direction and by patch."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes
from pointproc.features.relations.base import Block, RelationMeasure, upper_triangle
from pointproc.features.relations.neighbourhoods import Neighbours
from pointproc.features.relations.scores import RandomLabelling
from pointproc.features.statistics.pattern import SortedPattern

MOST_TYPES = 32
_PAIR = "{0} near {1}"


@dataclass(frozen=True)
class NeighbourAttributes(RelationMeasure):
    """Distances scale with each pattern's own spacing.

    Attributes:
        holding: How many points a Poisson pattern has within each distance.
        nearest: How many nearest neighbours are taken.
        directed: How many are taken for their directions.
        patches: How many points each square of a coarse grid holds, for likeness over long distances.
    """

    aspect = Aspect.TYPE_PAIRS

    neighbours: Neighbours = field(default_factory=Neighbours)
    holding: tuple[float, ...] = (1 / 16, 1 / 4, 1.0, 4.0)
    nearest: tuple[int, ...] = (1, 4, 12)
    directed: int = 3
    patches: tuple[float, ...] = (32.0, 128.0)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        attributes = Attributes.of(reference.patterns, MOST_TYPES)
        applies = reference.has_geometry and not reference.on_line and attributes
        return cls(attributes, reference.typical) if applies else None

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        values, names = self.attributes.all(pattern)
        chance = RandomLabelling(values, self.floor)
        once = upper_triangle(len(names))
        for near in (
            *(self.neighbours.within(pattern, holding, self.typical) for holding in self.holding),
            *(self.neighbours.nearest(pattern, count) for count in self.nearest),
            *self.neighbours.towards(pattern, self.directed),
        ):
            sums = self.neighbours.sums(pattern, near, values).T @ values
            scores = chance.scores(sums, near.weights.sum(), (near.weights**2).sum())
            if near.mutual:
                yield Block((scores + scores.T) / 2, names, names, _PAIR, f", {near.words}", once)
            else:
                yield Block(scores, names, names, _PAIR, f", {near.words}")
        for holding in self.patches:
            patches = _patches(pattern, holding)
            totals = patches @ values
            sizes = patches.sum(axis=1)
            scores = chance.scores(totals.T @ totals - chance.same_point, sizes @ (sizes - 1))
            side = float(self.typical.volumes_holding([holding])[0]) ** (1 / self.typical.dim)
            yield Block(scores, names, names, _PAIR, f", in one patch typically {side:.3g} wide", once)


def _patches(pattern: SortedPattern, holding: float) -> Array:
    """Shape (patches, points): 1 where a point lies in a patch."""
    side = pattern.spacing * holding ** (1 / pattern.window.dim)
    cells = np.maximum(pattern.points / side, 0).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0, initial=0) + 1)
    taken, owners = np.unique(keys, return_inverse=True)
    return sparse.csc_array((np.ones(len(keys)), owners, np.arange(len(keys) + 1)), (len(taken), len(keys)))
