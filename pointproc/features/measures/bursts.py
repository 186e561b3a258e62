"""Bursts on a line: how far events follow closely on others, at several time scales."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.typical import Typical


@dataclass(frozen=True)
class Bursts(Measure, PatternStatistic):
    """The mean over events of log((1 + r) / 2), where r is the recent rate over the mean rate.

    That is the log-likelihood of a Hawkes process in which half the events are triggered by recent ones.

    Attributes:
        memories: For how long an event counts as recent, in the pattern's own mean gaps.
    """

    aspect = Aspect.SPACING
    quick = True

    typical: Typical = field(compare=False)  # it only names the features, so folds can share the results
    memories: tuple[float, ...] = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.typical) if reference.on_line else None

    def of(self, pattern: SortedPattern) -> Array:
        if len(pattern) < 2:
            return np.full(len(self.memories), np.nan)
        memories = np.array(self.memories)[:, None]
        times = np.sort(pattern.points[:, 0]) / pattern.spacing / memories
        recent = np.exp(np.logaddexp.accumulate(times, axis=1)[:, :-1] - times[:, 1:]) / memories
        before_record = np.exp(-times[:, 1:])  # the unseen past counts at the mean rate
        return np.log((1 + recent + before_record) / 2).mean(axis=1)

    def features(self, batch: Batch) -> Iterator[Feature]:
        lengths = distinct_texts(self.typical.volumes_holding(self.memories), digits=2)
        for length, values in zip(lengths, np.transpose(batch.results), strict=True):
            yield Feature(f"bursts lasting about {length}", values)
