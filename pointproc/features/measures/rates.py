"""The density of each type."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.types import MOST_TYPES, Levels, commonest_levels, count_levels
from pointproc.features.typical import Typical


@dataclass(frozen=True)
class TypeRates(Measure):
    """Learners get the root of the count in a typical window, after `offset` points of a small pattern."""

    aspect = Aspect.TYPES

    typical: Typical
    levels: Levels
    offset: float = 0.5

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        levels = commonest_levels(reference.patterns, MOST_TYPES)
        return cls(reference.typical, levels) if any(levels.values()) else None

    def features(self, batch: Batch) -> Iterator[Feature]:
        volumes = batch.patterns.volumes[:, None]
        offset = self.offset * self.typical.count / self.typical.small_count
        for names, counts in count_levels(batch.patterns, self.levels):
            roots = np.sqrt(counts * (self.typical.volume / volumes) + offset)
            for name, density, root in zip(names, (counts / volumes).T, roots.T, strict=True):
                yield Feature(f"the density of {name}", density, root)
