"""Clues: single features that tell a user's classes apart, each measured on held-out patterns."""

from typing import NamedTuple

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array, Entry
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.permutation_test import max_test
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.features.feature_set import FeatureValues
from pointproc.features.measure import Aspect
from pointproc.features.registry import measure_classes
from pointproc.features.standardising import Standardiser
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation

_MOST_OF_AN_ASPECT = 4  # so that one strong aspect does not crowd out the others


class _Described(NamedTuple):
    """A feature in words."""

    name: str
    aspect: str
    topic: str


def _features(X: Patterns, codes: Array, preparation: Preparation) -> tuple[Array, list[_Described]]:
    """Every feature that varies, standardised, but for the wide families."""
    narrow = [family for family, kind in measure_classes().items() if not kind.wide]
    values = FeatureValues.fit(preparation.apply(X), narrow, codes, preparation.quadrats)
    measures = values.feature_set.measures
    standardiser = Standardiser.fit(values, list(measures))
    described = []
    for family, feature in standardiser.features(values):
        aspect = measures[family].aspect
        words = "when" if aspect is Aspect.PLACE and X.frame.dim == 1 else aspect.value
        described.append(_Described(feature.description, words, feature.topic or feature.description))
    return standardiser.transform(values), described


def _held_out(values: Array, codes: Array, assigned: Array, folds: int) -> tuple[Array, Array]:
    """For each column: the share of its variance that the training classes' means explain in the test
    patterns, and the balanced accuracy of giving each test pattern the class of nearest mean."""
    classes = codes.max() + 1
    tested = np.bincount(codes[assigned < folds])
    by_class, overall, accuracy = np.zeros((3, values.shape[1]))
    for fold in range(folds):
        test = assigned == fold
        means = np.array([values[~test & (codes == code)].mean(axis=0) for code in range(classes)])
        weights = 1 / (classes * tested[codes[test]])
        by_class += weights @ (values[test] - means[codes[test]]) ** 2
        overall += weights @ (values[test] - means.mean(axis=0)) ** 2
        nearest = np.zeros(values[test].shape, dtype=np.int64)
        least = np.full(values[test].shape, np.inf)
        for code, mean in enumerate(means):
            distance = np.abs(values[test] - mean)
            nearest[distance < least] = code
            least = np.minimum(distance, least)
        accuracy += weights @ (nearest == codes[test, None])
    return 1 - by_class / np.maximum(overall, TINY), accuracy


def _leading(strengths: Array, sure: Array, described: list[_Described]) -> list[int]:
    """The strongest column of each topic, and only a few of each aspect; the sure and strongest first."""
    chosen: dict[str, int] = {}
    for column in np.lexsort((-strengths, ~sure)).tolist():
        aspect = described[column].aspect
        if sum(described[other].aspect == aspect for other in chosen.values()) < _MOST_OF_AN_ASPECT:
            chosen.setdefault(described[column].topic, column)
    return list(chosen.values())


def find_clues(
    X: Patterns, splitter: Splitter, preparation: Preparation, assigned: Array, folds: int
) -> Entry:
    """The arrays that a store holds of them. Each pattern is `assigned` to a fold, and so many are tested."""
    codes = splitter.codes
    values, described = _features(X, codes, preparation)
    explained, accuracy = _held_out(values, codes, assigned, folds)
    observations = Observations.of(codes, splitter.subjects)
    targets = np.eye(codes.max() + 1)[observations.codes]
    sure = max_test(observations.means(values), targets, observations.relabellings).adjusted <= LEVEL
    columns = _leading(explained, sure, described)
    indicators = np.eye(codes.max() + 1)[codes]
    class_means = indicators.T @ values[:, columns] / indicators.sum(axis=0)[:, None]
    return {
        "names": np.array([described[column].name for column in columns], dtype=object),
        "aspects": np.array([described[column].aspect for column in columns], dtype=object),
        "explained": explained[columns],
        "accuracy": accuracy[columns],
        "highest": class_means.argmax(axis=0),
        "sure": sure[columns],
    }
