"""Clues: the single features that go most with a user's outcome, each measured on held-out patterns."""

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array, Entry
from pointproc.evaluation.differences import Differences
from pointproc.evaluation.observations import means_by
from pointproc.evaluation.outcomes import Classes, Outcome
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation


def _explained(values: Array, outcome: Outcome, assigned: Array, folds: int) -> Array:
    """The share of each column's variance in the test patterns that a fit to the outcome explains.

    Every class, or range of a number, weighs the same.
    """
    codes = outcome.codes
    targets = outcome.targets - outcome.targets.mean(axis=0)
    design = np.column_stack([np.ones(len(codes)), targets / np.maximum(targets.std(axis=0), TINY)])
    weights = 1 / np.maximum(np.bincount(codes, assigned < folds), 1)[codes]
    fitted, overall = np.zeros((2, values.shape[1]))
    for fold in range(folds):
        test = assigned == fold
        known = values[~test]
        predicted = design[test] @ (np.linalg.pinv(design[~test], 1e-8) @ known)
        mean = means_by(np.unique(codes[~test], return_inverse=True)[1], known).mean(axis=0)
        fitted += weights[test] @ (values[test] - predicted) ** 2
        overall += weights[test] @ (values[test] - mean) ** 2
    return 1 - fitted / np.maximum(overall, TINY)


def _accuracies(values: Array, codes: Array, assigned: Array, folds: int) -> Array:
    """For each column, the balanced accuracy of giving each test pattern the class of nearest mean."""
    weights = 1 / ((codes.max() + 1) * np.bincount(codes, assigned < folds))[codes]
    accuracy = np.zeros(values.shape[1])
    for fold in range(folds):
        test = assigned == fold
        nearest = np.abs(values[test, None] - means_by(codes[~test], values[~test])).argmin(axis=1)
        accuracy += weights[test] @ (nearest == codes[test, None])
    return accuracy


def find_clues(
    X: Patterns,
    outcome: Outcome,
    subjects: Array | None,
    preparation: Preparation,
    assigned: Array,
    folds: int,
) -> Entry:
    """The arrays that a store holds of them. Each pattern is `assigned` to a fold, and so many are tested."""
    found = Differences.find(X, outcome, subjects, preparation)
    sure = found.test.adjusted <= LEVEL
    columns = np.array(found.leading, dtype=int)
    values = found.table[:, columns].astype(float)
    if X.covariates:
        terms = found.terms
        values = values - terms @ (np.linalg.pinv(terms, 1e-8) @ values)
    accuracy = np.full(len(columns), np.nan)
    if isinstance(outcome, Classes):
        accuracy = _accuracies(values, outcome.codes, assigned, folds)
    features = [found.features[column] for column in columns]
    return {
        "names": np.array([feature.name for feature in features], dtype=object),
        "aspects": np.array([feature.aspect for feature in features], dtype=object),
        "explained": _explained(values, outcome, assigned, folds),
        "accuracy": accuracy,
        "highest": found.highest(values),
        "sure": sure[columns],
        "values": np.array([feature.values for feature in features], dtype=float).reshape(-1, len(X)),
    }
