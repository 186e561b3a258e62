"""The periodogram of a line in wide bands, which shows a rhythm whose frequency varies between patterns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc.features.bands import BandMeasure
from pointproc.features.measure import Batch, Feature


@dataclass(frozen=True)
class WideBands(BandMeasure):
    """The mean and the highest of the narrow bands in each. Learners get the logarithm, after `offset`.

    Attributes:
        octaves: The width of a band.
    """

    octaves: float = 0.5
    offset: float = 0.5

    def features(self, batch: Batch) -> Iterator[Feature]:
        frequencies = self.frequencies
        firsts = np.unique((2 ** np.arange(0, np.log2(len(frequencies)), self.octaves)).astype(int) - 1)
        stops = [*firsts[1:], len(frequencies)]
        starts = distinct_texts(frequencies[firsts])
        power, filled = self.power(batch)
        for kind, summary in (("mean", np.mean), ("highest", np.max)):
            for start, band in zip(starts, map(slice, firsts, stops), strict=True):
                words = f"power at frequencies from {start}"
                values = summary(power[:, band], axis=1)
                logs = np.log(summary(filled[:, band], axis=1) + self.offset)
                yield Feature(f"the {kind} power in the band from frequency {start}", values, logs, words)

        highest = power.max(axis=1)
        yield Feature("the strongest rhythm's power", highest, np.log(filled.max(axis=1) + self.offset))
        strongest = filled.round(6).argmax(axis=1)  # rounded, so that the units cannot settle a tie
        frequency = np.where(
            (batch.patterns.counts > 1) & np.isfinite(highest), frequencies[strongest], np.nan
        )
        yield Feature("the strongest rhythm's frequency", frequency, np.log(1 + strongest + self.offset))
