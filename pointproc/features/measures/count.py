"""The density of the points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.typical import Typical


@dataclass(frozen=True)
class Density(Measure):
    """Learners get the root of the count in a typical window, which has about the same variance at any rate.

    To that count is added what one point of a small pattern stands for, so that small windows add no noise.
    """

    aspect = Aspect.COUNTS
    quick = True

    typical: Typical

    @classmethod
    def fit(cls, reference: Reference) -> Self:
        return cls(reference.typical)

    def features(self, batch: Batch) -> Iterator[Feature]:
        X = batch.patterns
        in_typical_window = X.counts * self.typical.volume / X.volumes
        one_point = self.typical.count / self.typical.small_count
        root = np.sqrt(in_typical_window + one_point)
        yield Feature("the density of points", X.counts / X.volumes, root, leading=True)
