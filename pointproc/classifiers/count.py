"""The baseline that sees only how many points there are."""

from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.rules import Expert, Likelihood, Rule, Training
from pointproc.patterns import Patterns

_ANSCOMBE = 0.375
_POISSON_VARIANCE = 0.25  # of the root of a Poisson count; it counts as one more pattern


def _gaussian(roots: Array, means: Array, variances: Array) -> Array:
    return -0.5 * ((roots[:, None] - means) ** 2 / variances + np.log(variances))


@dataclass(frozen=True)
class CountLaw(Likelihood):
    offset: float
    means: Array
    variances: Array

    def log_likelihood(self, X: Patterns) -> Array:
        return _gaussian(np.sqrt(X.counts + self.offset), self.means, self.variances)


def count_expert(training: Training) -> Expert:
    X, codes = training.patterns, training.codes
    order = np.argsort(X.counts, kind="stable")  # sums must not depend on the training order
    roots, sizes = np.sqrt(X.counts + _ANSCOMBE), np.bincount(codes)
    means = np.bincount(codes[order], roots[order]) / sizes
    residuals = roots - means[codes]
    squares = np.bincount(codes[order], residuals[order] ** 2) + _POISSON_VARIANCE
    own, shared = squares / sizes, np.full(len(sizes), squares.sum() / len(X))
    differ = sizes @ np.log(shared / own) > (len(sizes) - 1) * np.log(len(X))
    variances = own if differ else shared
    without = np.tile(means, (len(X), 1))
    without[np.arange(len(X)), codes] -= residuals / np.maximum(sizes[codes] - 1, 1)
    return Expert(CountLaw(_ANSCOMBE, means, variances), _gaussian(roots, without, variances))


class Count(Learner):
    """A Gaussian law for √(N + ⅜) in each class, so counts may vary more or less than Poisson's.

    The classes share one variance unless the Bayesian information criterion prefers one each.
    """

    def learn(self, training: Training) -> Rule:
        return count_expert(training).rule
