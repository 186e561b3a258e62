"""What the checks look at, and how they compare the classes."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pointproc._support.types import Array
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.outcomes import Numbers
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import quick_families
from pointproc.features.standardising import Standardiser
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation, Step

_LEVEL = 0.005  # of each comparison: there are several, and cautions must be rare on clean data
_SUBJECT_LEVEL = 0.1  # among subjects the difference need only show too
_LEAST_SUBJECTS = 8  # with fewer it cannot
_MOST_OF_A_CLASS = 30  # patterns on which a costly statistic is computed: enough for a plain difference
_MOST_IN_ALL = 240
_LEAST_OF_A_CLASS = 6
_COMPONENTS = 3  # principal ones, which show a change that is spread thinly over many features


class Order(NamedTuple):
    """The patterns' `positions` in the order of recording, and in `words` where that order comes from."""

    positions: Array
    words: str


class Contrast(NamedTuple):
    """The classes, by name, in which some statistic is highest and lowest, and its median in each."""

    high: str
    high_value: float
    low: str
    low_value: float


class Described(NamedTuple):
    """Features with a row for each pattern, their `names`, and which of them are `leading`."""

    values: Array
    names: list[str]
    leading: Array


@dataclass(frozen=True)
class Evidence:
    """Labelled patterns, and the rest of their file.

    Attributes:
        classes, names: The name of each class, and of each pattern.
        columns: The unused columns that have one value for each pattern, as numbered levels; −1 if missing.
        order: None if the classes are known to have been recorded side by side.
        links: The pairs of patterns that share events.
        links_are_kept_apart: Whether no pattern is tested on a model that learned from a linked one.
        known: Terms of a numeric outcome and of covariates. What they explain of a feature is no accident.
        numbers: The outcome, if it is a number.
        quantities: Those of the `columns` that are not unused, but are adjusted for as numbers.
    """

    patterns: Patterns
    codes: Array
    classes: list[str]
    names: Array
    subjects: Array | None = None
    columns: Mapping[str, Array] = field(default_factory=dict)
    order: Order | None = None
    links: Array = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    links_are_kept_apart: bool = True
    known: Array | None = None
    numbers: Numbers | None = None
    quantities: Collection[str] = ()

    @functools.cached_property
    def features(self) -> Described:
        """The quick families, standardised, and their first principal components."""
        preparation = Preparation.choose(self.patterns, self.codes, Step.UNROUND)
        values = FeatureValues.fit(preparation.apply(self.patterns), quick_families(), self.codes)
        standardiser = Standardiser.fit(values, list(values.feature_set.measures))
        table = standardiser.transform(values)
        if self.known is not None:
            table = table - self.known @ (np.linalg.pinv(self.known, 1e-8) @ table)
        features = [feature for _, feature in standardiser.features(values)]
        axes = np.linalg.eigh(table.T @ table)[1][:, ::-1][:, :_COMPONENTS]
        return Described(
            np.hstack([table, table @ axes]),
            [feature.description for feature in features] + ["many features together"] * axes.shape[1],
            np.array([feature.leading for feature in features] + [True] * axes.shape[1], dtype=bool),
        )

    def of_some(self, statistic: Callable[[int], float]) -> Array:
        """A statistic of a pattern's position, for an even spread of each class's; NaN for the others."""
        found = np.full(len(self.codes), np.nan)
        each = int(np.clip(_MOST_IN_ALL // len(self.classes), _LEAST_OF_A_CLASS, _MOST_OF_A_CLASS))
        for code in range(len(self.classes)):
            rows = np.flatnonzero(self.codes == code)
            for row in rows[np.unique(np.linspace(0, len(rows) - 1, each).round().astype(int))].tolist():
                found[row] = statistic(row)
        return found

    def contrast(self, values: Array, centre: Callable[[Array], float] = np.median) -> Contrast | None:
        """None unless a statistic plainly differs between the classes. It is NaN where it is unknown."""
        known = np.isfinite(values)
        present, codes = np.unique(self.codes[known], return_inverse=True)
        values = values[known]
        if len(present) < 2 or _kruskal_wallis(values, codes) > _LEVEL:
            return None
        if self.subjects is not None:
            observations = Observations.of(codes, self.subjects[known])
            by_subject = _kruskal_wallis(observations.means(values), observations.codes)
            if len(observations.codes) >= _LEAST_SUBJECTS and by_subject > _SUBJECT_LEVEL:
                return None
        centres = np.array([centre(values[codes == code]) for code in range(len(present))])
        high, low = (self.classes[code] for code in present[[centres.argmax(), centres.argmin()]])
        return Contrast(high, float(centres.max()), low, float(centres.min()))


def ranks_of(values: Array) -> Array:
    """Of each column, from 0; ties share their mean rank. SciPy's would load all of `scipy.stats`."""
    if values.ndim > 1:
        return np.column_stack([ranks_of(column) for column in values.T])
    _, inverse, counts = np.unique(values.round(9), return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts + 1) / 2)[inverse]


def _kruskal_wallis(values: Array, codes: Array) -> float:
    """The p-value, by the χ² approximation, which is on the safe side in small samples."""
    ranks = ranks_of(values) - (len(values) - 1) / 2
    if not ranks.any():
        return 1.0
    sizes = np.bincount(codes)
    between = (np.bincount(codes, ranks) ** 2 / sizes).sum()
    return float(chdtrc(len(sizes) - 1, (len(values) - 1) * between / (ranks @ ranks)))
