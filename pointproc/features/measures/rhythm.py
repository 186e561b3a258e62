"""Rhythms on a line: the periodogram in narrow bands."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc.features.bands import BandMeasure
from pointproc.features.measure import Batch, Feature


@dataclass(frozen=True)
class Rhythm(BandMeasure):
    """Learners get the root of the power plus `offset`."""

    same_units = True

    offset: float = 1.0

    def features(self, batch: Batch) -> Iterator[Feature]:
        power, filled = self.power(batch)
        roots = np.sqrt(filled + self.offset)
        for frequency, values, root in zip(distinct_texts(self.frequencies), power.T, roots.T, strict=True):
            yield Feature(f"power at frequency {frequency}", values, root)
