"""The periodogram of events on a line (Bartlett 1963). It is about 1 at every frequency for Poisson ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from pointproc._support.types import Array
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern


@dataclass(frozen=True)
class Periodogram(PatternStatistic):
    """Bins the record, and transforms that. It reaches a quarter as many cycles as it has bins.

    Attributes:
        bins_per_event: At least so many, as a power of two between `least_bins` and `most_bins`.
    """

    bins_per_event: int = 8
    least_bins: int = 2**9
    most_bins: int = 2**17

    def of(self, pattern: SortedPattern) -> Array:
        """Element k is the periodogram's integral up to k / 2 cycles a record."""
        events = len(pattern)
        bins = 2 ** int(np.ceil(np.log2(self.bins_per_event * max(events, 1))))
        bins = min(max(bins, self.least_bins), self.most_bins)
        place = np.clip(pattern.shares[:, 0], 0, 1) * (bins - 1)
        below = np.minimum(place.astype(int), bins - 2)
        upper = place - below
        counts = np.bincount(below, 1 - upper, bins) + np.bincount(below + 1, upper, bins)
        waves = fft.rfft(counts - events / bins, 2 * bins)[: bins // 2 + 1]
        kept = np.sinc(np.arange(len(waves)) / (2 * bins)) ** 4  # by sharing an event between two bins
        power = np.abs(waves) ** 2 / (kept * max(events, 1))
        return np.append(0, np.cumsum(power[1:] + power[:-1]) / 4)


def band_power(integrals: Sequence[Array], lengths: Array, cycles: Array, per_length: float) -> Array:
    """Each record's mean power between edges that are given as `cycles` in `per_length`.

    Shape (records, bands), and NaN in a band that its periodogram does not reach.
    """
    found = np.empty((len(integrals), len(cycles) - 1))
    for row, (integral, length) in enumerate(zip(integrals, lengths, strict=True)):
        edges = cycles * length / per_length
        at_edges = np.interp(edges, np.arange(len(integral)) / 2, integral, right=np.nan)
        found[row] = np.diff(at_edges) / np.diff(edges)
    return found
