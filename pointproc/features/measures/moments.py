"""Where a pattern's points are centred in its window, and how they are spread."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern


@dataclass(frozen=True)
class Moments(Measure, PatternStatistic):
    """The mean and covariance of the points, as shares of the sides of the window's bounding box."""

    aspect = Aspect.PLACE
    quick = True

    axes: int

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.axes) if reference.has_geometry else None

    def of(self, pattern: SortedPattern) -> Array:
        upper = np.triu_indices(self.axes)
        if len(pattern) < 2:
            return np.full(self.axes + len(upper[0]), np.nan)
        mean = pattern.shares.mean(axis=0)
        centred = pattern.shares - mean
        return np.append(mean, (centred.T @ centred)[upper] / (len(pattern) - 1))

    def features(self, batch: Batch) -> Iterator[Feature]:
        columns = iter(np.transpose(batch.results))
        axes = range(1, self.axes + 1)
        for axis in axes:
            yield Feature(f"the mean place along axis {axis}, in window sides", next(columns), leading=True)
        for a, b in itertools.combinations_with_replacement(axes, 2):
            moment = f"variance of places along axis {a}" if a == b else f"covariance of axes {a} and {b}"
            yield Feature(f"the {moment}, in window sides", next(columns))
