"""What the measures of a line's spectrum share: narrow bands, the same for every pattern."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Measure, Reference
from pointproc.features.statistics.periodogram import Periodogram, band_power
from pointproc.features.typical import Typical

_CYCLES_PER_EVENT = 2  # the bands reach past the events' own rate, where regularity shows
_LEAST_CYCLES = 32
_MOST_BANDS = 160  # that are one cycle wide; as many again then widen geometrically


def highest_cycles(count: float) -> float:
    """Where the bands end, in cycles in a record of so many events."""
    return max(_CYCLES_PER_EVENT * count, _LEAST_CYCLES)


@dataclass(frozen=True)
class BandMeasure(Measure):
    """`edges` are those of the bands, in cycles in a typical record."""

    aspect = Aspect.RHYTHM

    typical: Typical
    periodogram: Periodogram
    edges: Array

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        if not reference.on_line:
            return None
        top = highest_cycles(reference.typical.count)
        edges = np.arange(0.5, min(top, _MOST_BANDS))
        if top > _MOST_BANDS:
            edges = np.append(edges, np.geomspace(edges[-1], top, _MOST_BANDS)[1:])
        return cls(reference.typical, reference.periodogram, edges)

    @property
    def statistic(self) -> Periodogram:
        return self.periodogram

    @property
    def frequencies(self) -> Array:
        """Each band's middle, in cycles for each unit of the data."""
        return (self.edges[1:] + self.edges[:-1]) / (2 * self.typical.volume)

    def power(self, batch: Batch) -> tuple[Array, Array]:
        """Shape (patterns, bands): with NaN where it is unknown, and with the Poisson value there."""
        power = band_power(batch.results, batch.patterns.volumes, self.edges, self.typical.volume)
        return power, np.nan_to_num(power, nan=1.0)
