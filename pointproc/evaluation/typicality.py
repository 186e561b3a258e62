"""Whether a new pattern is like those that a model learned from.

A pattern's *strangeness* is its distance from the nearest class, in that class's standard deviations, by the
feature or family in which it is furthest. Its typicality is a conformal p-value (Vovk, Gammerman and Shafer
2005): the share of training patterns that were as strange when they, and their subjects, were held out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pointproc._support.progress import counted
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.evaluation.known_marks import KnownMarks
from pointproc.evaluation.observations import design_effect
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.features.measure import Feature
from pointproc.features.registry import quick_families
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation
from pointproc.preparation.unrounding import Unrounding

_POOLED_FREEDOM = 6  # a class's variance starts from that of all classes, with so many degrees of freedom
_LEAST_SCALE = 1e-3  # of a feature's size: for one that never varied in training
_DOUBT = 1.5  # standard errors of subjects' likeness: with 40 patterns, any allowance halves the level
_MOST_HELD_OUT = 500  # groups: more would only refine p-values that are far below the level
_AT_ONCE = 2**16  # patterns × classes × features: so many distances stay in the processor's cache


class _Moments(NamedTuple):
    """Each class's `counts` of known values, their `sums` and `squares`; shape (classes, features)."""

    counts: Array
    sums: Array
    squares: Array

    @classmethod
    def of(cls, values: Array, indicators: Array) -> _Moments:
        known = np.nan_to_num(values)
        return cls(indicators.T @ np.isfinite(values), indicators.T @ known, indicators.T @ known**2)

    def means_and_scales(self, least: Array) -> tuple[Array, Array]:
        """The scale allows for the error in the mean. Both are NaN where a class has no value."""
        counts = np.where(self.counts > 0.5, self.counts, np.nan)
        means = self.sums / counts
        squares = np.maximum(self.squares - self.sums * means, 0)
        pooled = np.nansum(squares, axis=0) / np.maximum(np.nansum(counts - 1, axis=0), 1)
        variances = (squares + _POOLED_FREEDOM * pooled) / (counts - 1 + _POOLED_FREEDOM)
        return means, np.maximum(np.sqrt(variances * (1 + 1 / counts)), least)


class Judged(NamedTuple):
    """Each pattern's `typicality`, and in words what is most `unusual` in it."""

    typicality: Array
    unusual: list[str]


@dataclass(frozen=True)
class Typicality(State):
    """What a model keeps of its training patterns, to judge new ones.

    Attributes:
        means, scales: Of the stabilised features; shape (classes, features).
        lows, highs: The range of each feature in training, in plain units.
        held_out: The strangeness of the training patterns.
        subject_weight: How many of those a new subject is worth: over 1 if a subject's patterns are alike.
        family_weight: A leading feature counts as it is. Each family counts by this times the fourth root of
            its mean fourth power, so that neither one of its features nor all of them can stray far.
        limit: A feature's distance is cut to this in that mean, since some are far from normal.
        far: A pattern so many times stranger than any in training is put down to no subject's quirks.
    """

    preparation: Preparation
    feature_set: FeatureSet
    marks: KnownMarks
    means: Array
    scales: Array
    lows: Array
    highs: Array
    held_out: Array
    subject_weight: float = 1.0
    family_weight: float = 1.15
    limit: float = 8.0
    far: float = 1.25

    @classmethod
    def fit(cls, X: Patterns, splitter: Splitter, preparation: Preparation) -> Typicality:
        preparation = Preparation(Unrounding(), preparation.common_window)
        values = FeatureValues.fit(preparation.apply(X), quick_families(), splitter.codes)
        features, families = _features(values)
        table = np.column_stack([feature.for_learning for feature in features])
        plain = np.column_stack([feature.values for feature in features])
        indicators = np.eye(splitter.codes.max() + 1)[splitter.codes]
        moments = _Moments.of(table, indicators)
        least = _LEAST_SCALE * np.maximum(np.abs(np.nan_to_num(table)).max(axis=0), 1e-100)
        ranges = np.fmin.reduce(plain), np.fmax.reduce(plain)
        whole = cls(
            preparation,
            values.feature_set,
            KnownMarks.of(X),
            *moments.means_and_scales(least),
            *ranges,
            np.empty(0),
        )

        groups = splitter.inner_groups
        strangeness = np.full(len(X), np.nan)
        for group in counted("typicality", np.unique(groups)[:: 1 + groups.max() // _MOST_HELD_OUT]):
            rows = groups == group
            rest = _Moments(*np.subtract(moments, _Moments.of(table[rows], indicators[rows])))
            means, scales = rest.means_and_scales(least)
            without = replace(whole, means=means, scales=scales)
            strangeness[rows] = without._strangeness(table[rows], features, families)[0]
        known = np.isfinite(strangeness)
        weight = design_effect(strangeness[known], groups[known], _DOUBT)
        return replace(whole, held_out=np.sort(strangeness[known]), subject_weight=weight)

    @property
    def can_reject(self) -> bool:
        """Whether there were enough training patterns for any new one to be unfamiliar."""
        return 1 / (1 + len(self.held_out)) <= LEVEL

    @property
    def rejects_only_far(self) -> bool:
        """Whether the subjects were so few that only a pattern far beyond them all can be."""
        return self.subject_weight / (self.subject_weight + len(self.held_out)) > LEVEL

    def _strangeness(self, table: Array, features: list[Feature], families: Array) -> tuple[Array, Array]:
        """Each pattern's, and the feature that mostly makes it so."""
        leading = np.array([feature.leading for feature in features])
        members = np.eye(families.max() + 1)[families]
        present = ~np.isnan(self.means).all(axis=1)  # a class's only pattern may be held out
        means, scales = self.means[present], self.scales[present]
        least = np.full(len(table), np.inf)
        culprits = np.zeros(len(table), dtype=np.int64)
        if not present.any():
            return least, culprits
        size = max(_AT_ONCE // means.size, 1)
        for start in range(0, len(table), size):
            rows = slice(start, start + size)
            distances = np.nan_to_num(np.abs((table[rows, None] - means) / scales), copy=False)
            powers = np.square(np.minimum(distances, self.limit) ** 2) @ members / members.sum(axis=0)
            of_family = (self.family_weight * powers**0.25)[..., families]
            scores = np.where(leading, np.maximum(distances, of_family), of_family)
            by_class = scores.max(axis=2)
            nearest = np.arange(len(by_class)), by_class.argmin(axis=1)
            least[rows] = by_class[nearest]
            culprits[rows] = np.where(scores[nearest] == least[rows, None], distances[nearest], 0).argmax(
                axis=1
            )
        return least, culprits

    def _in_words(self, feature: Feature, column: int, row: int) -> str:
        value, low, high = feature.values[row], self.lows[column], self.highs[column]
        text = f"{feature.name} is {value:.3g}, against {low:.3g} to {high:.3g} in training"
        return f"its features are odd together; {text}" if low <= value <= high else text

    def judge(self, X: Patterns) -> Judged:
        if not len(X):
            return Judged(np.empty(0), [])
        features, families = _features(FeatureValues(self.feature_set, self.preparation.apply(X)))
        table = np.column_stack([feature.for_learning for feature in features])
        strangeness, culprits = self._strangeness(table, features, families)
        as_strange = len(self.held_out) - np.searchsorted(self.held_out, strangeness - 1e-9)
        weight = np.where(strangeness > self.far * self.held_out.max(initial=0), 1.0, self.subject_weight)
        unusual = [self._in_words(features[k], k, row) for row, k in enumerate(culprits.tolist())]
        return Judged((weight + as_strange) / (weight + len(self.held_out)), unusual)


def _features(values: FeatureValues) -> tuple[list[Feature], Array]:
    """All of them, and the number of each one's family."""
    by_family = [values.features(family) for family in values.feature_set.measures]
    families = np.repeat(np.arange(len(by_family)), [len(found) for found in by_family])
    return [feature for found in by_family for feature in found], families
