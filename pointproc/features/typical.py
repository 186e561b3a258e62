"""The typical training pattern, which sets the distances at which all patterns are measured."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import distinct_texts
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows.disc import radius_holding

_LEAST_COUNT = 2.0  # fewer points have no spacing
_SMALL = 0.1  # the quantile of the counts that stands for a small pattern


@dataclass(frozen=True)
class Typical(State):
    """The median `volume` of a window and `count` of points, and the count of a small pattern."""

    dim: int
    volume: float
    count: float
    small_count: float

    @classmethod
    def of(cls, X: Patterns) -> Typical:
        return cls(
            dim=X.frame.dim,
            volume=float(np.median(X.volumes)),
            count=max(float(np.median(X.counts)), _LEAST_COUNT),
            small_count=max(float(np.quantile(X.counts, _SMALL)), 1.0),
        )

    @property
    def round_count(self) -> float:
        """The nearest power of two, which most folds share, and so can share what is computed from it."""
        return float(2 ** np.round(np.log2(self.count)))

    def volumes_holding(self, neighbours: Sequence[float] | Array) -> Array:
        """The volumes that hold so many points on average."""
        return np.array(neighbours) * self.volume / self.count

    def radii(self, neighbours: Sequence[float] | Array) -> list[str]:
        """The radii of balls of those volumes, in the data's units."""
        return distinct_texts(radius_holding(self.volumes_holding(neighbours), self.dim))

    def rings(self, neighbours: Sequence[float] | Array) -> list[str]:
        """The rings that end at those radii, in words."""
        radii = self.radii(neighbours)
        return [f"within {radii[0]}", *(f"{near} to {far} apart" for near, far in itertools.pairwise(radii))]
