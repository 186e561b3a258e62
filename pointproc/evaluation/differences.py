"""Which features go with an outcome. `compare` and the report's clues both rest on this."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.observations import Observations, centred_within, means_by
from pointproc.evaluation.outcomes import Classes, Outcome
from pointproc.evaluation.permutation_test import MaxTest, max_test, orthonormal
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.features.covariates import Covariates
from pointproc.features.feature_set import FeatureValues
from pointproc.features.measure import Aspect, Feature
from pointproc.features.registry import measure_classes
from pointproc.features.standardising import standardised_columns
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation

_MOST_OF_AN_ASPECT = 4  # so that one strong aspect does not crowd out the others
_PRIMARY_SHARE = 6.0  # of the level, against 1 for each other set: about half of it
_LEAST_FREEDOM = 2  # that the covariates and the outcome must leave


class Described(NamedTuple):
    """A feature as it is compared: its `name`, its `values` in plain units, and what it is about."""

    name: str
    values: Array
    aspect: str
    topic: str

    @classmethod
    def of(cls, feature: Feature, aspect: str) -> Described:
        values, ending = feature.relative or (feature.values, "")
        return cls(feature.name + ending, values, aspect, feature.topic or feature.description)


@dataclass(frozen=True)
class Differences:
    """Every feature that varies, tested against an outcome.

    Attributes:
        table: The features as they were tested, standardised; a row for each pattern.
        terms: Those of the covariates that were adjusted for, likewise.
    """

    outcome: Outcome
    observations: Observations
    features: list[Described]
    table: Array
    terms: Array
    test: MaxTest

    @classmethod
    def find(
        cls, X: Patterns, outcome: Outcome, subjects: Array | None, preparation: Preparation
    ) -> Differences:
        """Any covariates of the patterns are adjusted for."""
        observations = outcome.observations(subjects)
        targets = observations.means(outcome.unit_targets)
        terms = np.empty((len(X), 0))
        if X.covariates:
            terms = Covariates.of(X.covariates, len(targets)).flexible(X.covariates)
        features, table, sets, shares = _features(X, outcome, preparation)
        means = observations.means(table).astype(np.float32)
        test = max_test(
            means, targets, outcome.relabellings(observations), sets, observations.means(terms), shares
        )
        return cls(outcome, observations, features, table, terms, test)

    @property
    def least_p_value(self) -> float:
        return self.outcome.relabellings(self.observations).least_p_value

    @property
    def obstacle(self) -> str:
        """Why the design does not allow the whole comparison; empty if it does."""
        seen = self.observations
        others = np.hstack([seen.indicators_of_strata, seen.means(self.terms)])
        design = np.hstack([others, seen.means(self.outcome.unit_targets)])
        without, whole = (orthonormal(columns).shape[1] for columns in (others, design))
        if self.terms.size and len(design) - whole < _LEAST_FREEDOM:
            return f"{len(design)} observations are too few for these covariates; give fewer to --adjust"
        if self.terms.size and whole == without:
            return "within subjects the covariates fix the outcome, which leaves nothing; change --adjust"
        return uncompared(self.outcome, seen)

    @property
    def order(self) -> Array:
        """The columns, surest first. Among those as sure the density leads, since it may explain the rest."""
        is_other = np.array([feature.aspect != Aspect.COUNTS for feature in self.features], dtype=bool)
        return np.lexsort((-self.test.explained, is_other, self.test.adjusted))

    @property
    def density_differs(self) -> bool:
        sure = np.flatnonzero(self.test.adjusted <= LEVEL)
        return any(self.features[column].aspect == Aspect.COUNTS for column in sure)

    def highest(self, values: Array) -> Array:
        """The class, or range, in which each column is highest; within subjects, where they have several."""
        seen = self.observations
        codes = self.outcome.codes
        baselines = seen.means(values) - centred_within(seen.strata, seen.means(values))
        weights = 1 / np.bincount(seen.owners)[seen.owners, None]
        return (
            means_by(codes, weights * (values - baselines[seen.owners])) / means_by(codes, weights)
        ).argmax(axis=0)

    @property
    def leading(self) -> list[int]:
        """From the columns in that order, the first of each topic, and only a few of each aspect."""
        chosen: dict[str, int] = {}
        taken: dict[str, int] = {}
        for column in self.order.tolist():
            _, _, aspect, topic = self.features[column]
            if topic not in chosen and taken.get(aspect, 0) < _MOST_OF_AN_ASPECT:
                chosen[topic] = column
                taken[aspect] = taken.get(aspect, 0) + 1
        return list(chosen.values())


def uncompared(outcome: Outcome, observations: Observations) -> str:
    """If some classes cannot be set against the rest, that in words."""
    if not isinstance(outcome, Classes) or not observations.apart.any():
        return ""
    first, second = (
        ", ".join(np.array(outcome.labels)[side]) for side in (~observations.apart, observations.apart)
    )
    return (
        f"{first} cannot be set against {second}, since a subject with several classes is compared only with "
        "itself; pick two at a time with --classes"
    )


def _features(
    X: Patterns, outcome: Outcome, preparation: Preparation
) -> tuple[list[Described], Array, Array, Array]:
    """Those that vary; their standardised values; a number for each one's set; and each set's share.

    A set is an aspect, but its wide families are apart, and so are the primary features.
    """
    families = [family for family, kind in measure_classes().items() if not kind.refines]
    values = FeatureValues.fit(preparation.apply(X), families, outcome.codes, preparation.quadrats)
    by_set: dict[tuple[str, bool, bool], list[Feature]] = {}
    for family, measure in values.feature_set.measures.items():
        aspect = "when" if measure.aspect is Aspect.PLACE and X.frame.dim == 1 else measure.aspect.value
        for feature in values.features(family):
            by_set.setdefault((aspect, measure.wide, feature.primary), []).append(feature)

    described: list[Described] = []
    tables = [np.empty((len(X), 0), dtype=np.float32)]
    sets: list[int] = []
    for number, ((aspect, _, _), features) in enumerate(by_set.items()):
        columns = [feature.relative[0] if feature.relative else feature.for_learning for feature in features]
        table, kept = standardised_columns(np.array(columns).T)
        described += [Described.of(features[column], aspect) for column in kept.tolist()]
        tables.append(table.astype(np.float32))
        sets += [number] * len(kept)
    shares = np.array([_PRIMARY_SHARE if primary else 1.0 for _, _, primary in by_set])
    return described, np.hstack(tables), np.array(sets, dtype=int), shares
