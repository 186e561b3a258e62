"""Pairs of points by distance, over what uniform points would give: the pair correlation and Ripley's K."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Reference
from pointproc.features.rings import RingMeasure

_USUAL_REACH = (0.3, 16)  # in neighbours: that over which Ripley's K is usually tested


@dataclass(frozen=True)
class PairRatios(RingMeasure):
    """In each ring, and within each distance. Learners get the root of the ratio plus `offset`."""

    aspect = Aspect.SPACING

    offset: float = 0.5

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.typical, reference.pairs) if reference.has_geometry else None

    def features(self, batch: Batch) -> Iterator[Feature]:
        pairs = self.pairs(batch)
        seen = pairs.seen[..., 0]
        expected = pairs.expected[..., 0]
        in_ring = self.ratio(np.diff(seen, axis=1, prepend=0), np.diff(expected, axis=1, prepend=0))
        within = self.ratio(seen, expected)
        for k, ring in enumerate(self.typical.rings(self.neighbours)):
            both_edges = pairs.counted[:, k] & pairs.counted[:, max(k - 1, 0)]
            yield self._feature(f"pairs {ring}", in_ring[:, k], both_edges)
        for k, radius in list(enumerate(self.typical.radii(self.neighbours)))[1:]:  # the first is a ring
            feature = self._feature(f"pairs within {radius}", within[:, k], pairs.counted[:, k])
            yield feature._replace(primary=_USUAL_REACH[0] < self.neighbours[k] < _USUAL_REACH[1])

    def _feature(self, name: str, ratios: Array, counted: Array) -> Feature:
        return Feature(name, np.where(counted, ratios, np.nan), np.sqrt(ratios + self.offset))
