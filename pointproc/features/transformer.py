"""The table of features, as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from pointproc._support.errors import InputError, pick
from pointproc._support.names import made_unique
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureValues
from pointproc.features.registry import measure_classes
from pointproc.features.statistics.pair_counts import PairCounter
from pointproc.features.statistics.periodogram import Periodogram
from pointproc.patterns import Patterns, as_patterns, require_like_training
from pointproc.preparation.steps import Preparation
from pointproc.preparation.unrounding import Unrounding

# A learner makes do with the nearest distance or frequency that a pattern reaches, but a named column cannot.
# So these reach further: to patterns ten times as dense as the typical one, and far sparser.
_PAIRS = PairCounter(nearest=2**-14, furthest=256.0, budget=3200)
_BINS_PER_EVENT = 64  # of a typical pattern's events


class Features(TransformerMixin, BaseEstimator):
    """Turns patterns into a table with a row for each, and named columns. It needs no labels.

    `fit` settles the distances, places and types that the columns stand for. After that a pattern's row
    depends on it alone. A value that too few points leave undefined is NaN. docs/features.md explains each.

    Args:
        families: Their names, or ``"all"``. By default all but the wide ones.
        unround: Spread the points of a pattern that was plainly rounded over their cells first, so that the
            resolution does not pass for regularity or for clustering.

    Attributes:
        families_: Each column's family.

    Example:
        >>> X = pp.Poisson(50).sample(pp.Box([0, 0], [2, 1]), 3, rng=1)
        >>> table = pp.Features().set_output(transform="pandas").fit_transform(X)
        >>> (table["the density of points"] == X.counts / 2).all().item()
        True
    """

    def __init__(self, families: str | Sequence[str] | None = None, unround: bool = True) -> None:
        self.families = families
        self.unround = unround

    def _wanted(self) -> list[str]:
        known = measure_classes()
        if self.families is None:
            return [family for family, kind in known.items() if not kind.wide]
        given = [self.families] if isinstance(self.families, str) else list(self.families)
        for family in given:
            pick("family", family, {"all": None, **known})
        return list(known) if "all" in given else given

    def fit(self, X: Patterns, y: Any = None) -> Self:
        """Settle the columns from some patterns. `y` is ignored."""
        wanted = self._wanted()
        if not len(as_patterns(X)):
            raise InputError("features need at least one pattern to be fitted to")
        preparation = Preparation(Unrounding() if self.unround else None)
        values = FeatureValues.fit(preparation.apply(X), wanted, pairs=_PAIRS, periodogram=_periodogram(X))
        feature_set = values.feature_set
        if not feature_set.measures:
            raise InputError(f"no family among {', '.join(wanted) or 'none'} applies to {X}")

        first = FeatureValues(feature_set, values.patterns[:1])
        columns = [
            (family, feature.name) for family in feature_set.measures for feature in first.features(family)
        ]
        self.preparation_ = preparation
        self.feature_set_ = feature_set
        self.families_ = np.array([family for family, _ in columns], dtype=object)
        self._names = made_unique([name for _, name in columns])
        self._frame = X.frame
        self._own_windows = X.own_windows
        return self

    def transform(self, X: Patterns) -> Array:
        """Shape (patterns, features)."""
        check_is_fitted(self)
        require_like_training(as_patterns(X), self._frame, self._own_windows)
        if not len(X):
            return np.empty((0, len(self._names)))
        values = FeatureValues(self.feature_set_, self.preparation_.apply(X))
        families = self.feature_set_.measures
        return np.column_stack([feature.values for family in families for feature in values.features(family)])

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The columns' names, which are unique."""
        check_is_fitted(self)
        return np.array(self._names, dtype=object)


def _periodogram(X: Patterns) -> Periodogram:
    usual = Periodogram()
    bins = 2 ** int(np.ceil(np.log2(_BINS_PER_EVENT * max(np.median(X.counts), 1))))
    return Periodogram(least_bins=max(bins, usual.least_bins))
