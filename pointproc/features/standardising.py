"""Features of several families, side by side and on comparable scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features import covariates
from pointproc.features.feature_set import FeatureValues
from pointproc.features.measure import Feature

_LEAST_VARIATION = 1e-6  # of a feature's mean: less is rounding error
_CHANCE_F = 2.0  # an F statistic that a few useless terms seldom pass by much
_MOST_GAIN = 10.0  # what is left of a feature beyond that is mostly the misfit of the covariates' model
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

    @property
    def reads(self) -> tuple[str, ...]:
        """The families that it needs."""
        return self.families

    def only(self, kept: Array) -> Self:
        """The same for some of its columns."""
        return replace(self, columns=self.columns[kept], means=self.means[kept], scales=self.scales[kept])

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


def covariate_terms(values: FeatureValues) -> Array:
    """The flexible terms of the patterns' covariates."""
    measure = values.feature_set.measures[covariates.FAMILY]
    assert isinstance(measure, covariates.Covariates)
    return measure.flexible(values.patterns.covariates)


def shrunk_slopes(terms: Array, values: Array) -> Array:
    """Of each column on the terms, of which the first is the constant.

    They are scaled by 1 − `_CHANCE_F` / F, so that a covariate of no use takes nothing from a useful column.
    """
    centred = values - values.mean(axis=0)
    inverse = np.linalg.pinv(terms, _LEAST_VARIATION)
    slopes = inverse @ centred
    explained = ((terms @ slopes) ** 2).sum(axis=0)
    rank = np.einsum("ij,ji->", terms, inverse)
    by_chance = ((centred**2).sum(axis=0) - explained) * (rank - 1) / max(len(terms) - rank, 1)
    slopes *= np.clip(1 - _CHANCE_F * by_chance / np.maximum(explained, 1e-30), 0, 1)
    slopes[0] += values.mean(axis=0)
    return slopes


@dataclass(frozen=True, kw_only=True)
class Residualiser(Standardiser):
    """The same, less what the covariates explain of each column. The `gains` restore their sizes."""

    slopes: Array
    gains: Array

    @classmethod
    def after(cls, first: Standardiser, values: FeatureValues) -> Residualiser:
        features = first.transform(values)
        terms = covariate_terms(values)
        slopes = shrunk_slopes(terms, features)
        left = (features - terms @ slopes).std(axis=0)
        gains = np.minimum(features.std(axis=0) / np.maximum(left, TINY), _MOST_GAIN)
        fields = first.families, first.columns, first.means, first.scales, first.limit
        return cls(*fields, slopes=slopes, gains=gains)

    @property
    def reads(self) -> tuple[str, ...]:
        return (*self.families, covariates.FAMILY)

    def only(self, kept: Array) -> Self:
        return replace(super().only(kept), slopes=self.slopes[:, kept], gains=self.gains[kept])

    def transform(self, values: FeatureValues) -> Array:
        residuals = super().transform(values) - covariate_terms(values) @ self.slopes
        return np.clip(self.gains * residuals, -self.limit, self.limit)


def standardised_columns(matrix: Array) -> tuple[Array, Array]:
    """Those that vary, as a `Standardiser` would give them; and their positions."""
    means, scales = _mean_and_scale(matrix, same_units=False)
    kept = np.flatnonzero(scales)
    scores = np.nan_to_num((matrix[:, kept] - means[kept]) / scales[kept])
    return np.clip(scores, -Standardiser.limit, Standardiser.limit), kept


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
