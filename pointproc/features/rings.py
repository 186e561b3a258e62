"""What the measures of pairs in rings share."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Batch, Measure
from pointproc.features.statistics.pair_counts import PairCounter, PairsWithin, pairs_within
from pointproc.features.typical import Typical


@dataclass(frozen=True)
class RingMeasure(Measure):
    """Pairs out to distances that are the same for every pattern.

    Attributes:
        neighbours: How many a typical pattern has within each distance: ten doublings, up to 24.
        least_expected: With fewer pairs expected the distance is beyond the window, and has no value.
    """

    typical: Typical
    counter: PairCounter
    neighbours: tuple[float, ...] = tuple(1.5 * 2.0**power for power in range(-5, 5))
    least_expected: float = 1e-6

    @property
    def statistic(self) -> PairCounter:
        return self.counter

    def pairs(self, batch: Batch) -> PairsWithin:
        return pairs_within(batch.results, self.typical.volumes_holding(self.neighbours))

    def ratio(self, seen: Array, expected: Array) -> Array:
        return seen / np.where(expected > self.least_expected, expected, np.nan)
