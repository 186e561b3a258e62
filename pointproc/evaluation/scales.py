"""The scale of a numeric outcome: a line, or a circle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array


@dataclass(frozen=True)
class Scale(State):
    """Plain numbers if the `period` is 0. Otherwise they are angles, which are given from `low` upwards."""

    period: float = 0.0
    low: float = 0.0

    @classmethod
    def of(cls, values: Array, period: float) -> Scale:
        """Angles are given about 0 if some of these are negative."""
        return cls(period, -period / 2 if (values < 0).any() else 0.0)

    def targets(self, values: Array) -> Array:
        """What a regression is fitted to: the numbers as a column, or an angle's cosine and sine."""
        if not self.period:
            return values[:, None]
        turns = 2 * np.pi * values / self.period
        return np.column_stack([np.cos(turns), np.sin(turns)])

    def values(self, targets: Array) -> Array:
        """The inverse, along the last axis."""
        if not self.period:
            return targets[..., 0]
        return self.wrapped(np.arctan2(targets[..., 1], targets[..., 0]) * self.period / (2 * np.pi))

    def wrapped(self, values: Array) -> Array:
        return (values - self.low) % self.period + self.low if self.period else values

    def mean(self, values: Array) -> float:
        return float(self.values(self.targets(values).mean(axis=0)))

    def errors(self, predicted: Array | float, true: Array) -> Array:
        """How far apart they are; for angles, the shorter way round."""
        apart = np.abs(predicted - true)
        return np.minimum(apart % self.period, -apart % self.period) if self.period else apart

    def squared_errors(self, predicted: Array | float, true: Array) -> Array:
        """For angles these are squared chords of the unit circle."""
        errors = self.errors(predicted, true)
        return (2 * np.sin(np.pi * errors / self.period) if self.period else errors) ** 2

    def r2(self, predicted: Array, true: Array) -> float:
        """1 less the squared error, over that of always saying the mean. NaN if the truth never varies."""
        total = self.squared_errors(self.mean(true), true).sum()
        return float(1 - self.squared_errors(predicted, true).sum() / total) if np.ptp(true) else np.nan
