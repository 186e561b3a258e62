"""A set of measures that is fitted to training patterns, and its values for any patterns."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.measure import Batch, Feature, Measure, Reference
from pointproc.features.registry import measure_classes
from pointproc.features.statistics.cache import compute_statistics
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pair_counts import PairCounter
from pointproc.features.statistics.pattern import PatternStatistic
from pointproc.features.statistics.periodogram import Periodogram
from pointproc.features.tiling import Tiling
from pointproc.features.types import Types
from pointproc.features.typical import Typical
from pointproc.patterns import Patterns
from pointproc.preparation.quadrats import Cut, Quadrats


@dataclass(frozen=True)
class FeatureSet(State):
    """What the training patterns settled. A part that nothing uses may be left out.

    Attributes:
        measures: By family.
        quadrats: Those in which the measures are taken and averaged, if not in whole windows.
        jitter: See `SortedPattern`.
    """

    types: Types | None = None
    tiling: Tiling | None = None
    measures: Mapping[str, Measure] = field(default_factory=dict)
    quadrats: Quadrats | None = None
    jitter: float = 1e-4

    def only(self, families: Collection[str]) -> FeatureSet:
        """The same without the other measures."""
        return replace(self, measures={name: m for name, m in self.measures.items() if name in families})


class FeatureValues:
    """A feature set's values for some patterns. Each family is computed once, when it is first asked for."""

    def __init__(self, feature_set: FeatureSet, X: Patterns) -> None:
        self.feature_set = feature_set
        self.patterns = X
        self.counts = Counts(X, feature_set.types, feature_set.tiling)
        self._features: dict[str, list[Feature]] = {}
        self._matrices: dict[str, Array] = {}

    @classmethod
    def fit(
        cls,
        X: Patterns,
        families: Collection[str],
        codes: Array | None = None,
        quadrats: Quadrats | None = None,
        pairs: PairCounter | None = None,
        periodogram: Periodogram | None = None,
    ) -> FeatureValues:
        """Fit those of the families that apply to prepared patterns.

        If `codes` number their classes, places are compared only where every class was observed.
        """
        classes = {name: kind for name, kind in measure_classes().items() if name in families}
        codes = np.zeros(len(X), dtype=np.int64) if codes is None else codes
        tiling = Tiling.of(X, codes) if any(kind.on_tiles for kind in classes.values()) else None
        values = cls(FeatureSet(Types.of(X), tiling, quadrats=quadrats), X)
        reference = Reference(
            patterns=values._measured,
            typical=Typical.of(values._measured),
            counts=values.counts,
            neighbours=NeighbourSearch(interior_only=X.own_windows and quadrats is None),
            pairs=pairs or PairCounter(),
            periodogram=periodogram or Periodogram(),
        )
        measures = {name: measure for name, kind in classes.items() if (measure := kind.fit(reference))}
        values.feature_set = replace(values.feature_set, measures=measures)
        return values

    @functools.cached_property
    def _cut(self) -> Cut | None:
        quadrats = self.feature_set.quadrats
        return quadrats.cut(self.patterns) if quadrats else None

    @property
    def _measured(self) -> Patterns:
        return self.patterns if self._cut is None else self._cut.patterns

    @functools.cached_property
    def _results(self) -> dict[PatternStatistic, list[Any]]:
        """All the statistics in one pass over the patterns, in which they share their neighbours.

        The last come first, since those seek the most neighbours.
        """
        statistics = [measure.statistic for measure in self.feature_set.measures.values()][::-1]
        wanted = dict.fromkeys(statistic for statistic in statistics if statistic)
        return compute_statistics(self._measured, wanted, self.feature_set.jitter)

    def features(self, family: str) -> list[Feature]:
        if family not in self._features:
            self._features[family] = self._compute(self.feature_set.measures[family])
        return self._features[family]

    def _batch(self, measure: Measure) -> Batch:
        if measure.on_tiles:
            return Batch(self.patterns, self.counts, ())
        return Batch(
            self._measured, self.counts, self._results[measure.statistic] if measure.statistic else ()
        )

    def _compute(self, measure: Measure) -> list[Feature]:
        features = measure.features(self._batch(measure))
        if (cut := self._cut) is None or measure.on_tiles:
            return list(features)
        return [f._replace(values=cut.mean(f.values), stabilised=cut.mean(f.for_learning)) for f in features]

    def for_learning(self, family: str) -> Array:
        """The stabilised values, shape (patterns, features)."""
        if family not in self._matrices:
            measure = self.feature_set.measures[family]
            table = measure.for_learning(self._batch(measure))
            if table is None:
                table = np.column_stack([feature.for_learning for feature in self.features(family)])
            elif self._cut:
                table = self._cut.mean(table)
            self._matrices[family] = table
        return self._matrices[family]
