"""Features of several families, side by side and on comparable scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureValues
from pointproc.features.measure import Feature

_LEAST_VARIATION = 1e-6  # of a feature's mean: less is rounding error
_MOST_DOMINANCE = 3.0  # features in the same units share a scale, but none may spread over more than so many


@dataclass(frozen=True)
class Standardiser(State):
    """Takes the `columns` of the joined `families` that varied in training.

    A feature that is undefined is taken as its mean, and one beyond `limit` as at the limit.
    """

    revision = 2

    families: tuple[str, ...]
    columns: Array
    means: Array
    scales: Array
    limit: float = 6.0

    @classmethod
    def fit(cls, values: FeatureValues, families: Sequence[str]) -> Standardiser:
        measures = values.feature_set.measures
        found = [_mean_and_scale(values.for_learning(name), measures[name].same_units) for name in families]
        means, scales = np.concatenate(found, axis=1)
        columns = np.flatnonzero(scales)
        return cls(tuple(families), columns, means[columns], scales[columns])

    def transform(self, values: FeatureValues) -> Array:
        """Shape (patterns, columns)."""
        tables = [values.for_learning(family) for family in self.families]
        joined = (np.hstack(tables) if len(tables) > 1 else tables[0]).take(self.columns, axis=1)
        joined -= self.means.astype(joined.dtype)
        joined /= self.scales.astype(joined.dtype)
        joined[np.isnan(joined)] = 0
        return np.clip(joined, -self.limit, self.limit, out=joined)

    def features(self, values: FeatureValues) -> list[tuple[str, Feature]]:
        """Each column's family and feature."""
        joined = [(family, feature) for family in self.families for feature in values.features(family)]
        return [joined[column] for column in self.columns]


def _mean_and_scale(matrix: Array, same_units: bool) -> Array:
    """Shape (2, features). The scale of a feature that does not vary is 0."""
    known = np.isfinite(matrix)
    if known.all():  # as in the wide families, where each pass counts
        mean = matrix.mean(axis=0).astype(float)
        spread = matrix.std(axis=0).astype(float)
    else:
        size = np.maximum(known.sum(axis=0), 1)
        mean = np.where(known, matrix, 0).sum(axis=0) / size
        spread = np.sqrt((np.where(known, matrix - mean, 0) ** 2).sum(axis=0) / size)
    varies = spread > _LEAST_VARIATION * np.abs(mean) + TINY
    if same_units and varies.any():
        spread = np.maximum(spread / _MOST_DOMINANCE, np.sqrt(np.mean(spread[varies] ** 2)))
    return np.array([mean, np.where(varies, spread, 0)])
