"""Each type's share of the points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import divided
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.types import MOST_TYPES, Levels, commonest_levels, count_levels
from pointproc.features.typical import Typical


@dataclass(frozen=True)
class TypeShares(Measure):
    """Among the points that have a type. Learners get the root, after `offset` points of a small pattern."""

    aspect = Aspect.TYPES
    quick = True

    typical: Typical
    levels: Levels
    offset: float = 0.5

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        levels = commonest_levels(reference.patterns, MOST_TYPES)
        return cls(reference.typical, levels) if any(levels.values()) else None

    def features(self, batch: Batch) -> Iterator[Feature]:
        for names, counts in count_levels(batch.patterns, self.levels):
            shares = divided(counts, counts.sum(axis=1, keepdims=True))
            roots = np.sqrt(shares + self.offset / self.typical.small_count)
            for name, share, root in zip(names, shares.T, roots.T, strict=True):
                yield Feature(f"the share of {name}", share, root)
