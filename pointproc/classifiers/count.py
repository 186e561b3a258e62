"""The baseline that sees only how many points there are."""

import numpy as np

from pointproc._types import Array
from pointproc.classifiers.base import Priors
from pointproc.classifiers.expert import Expert
from pointproc.patterns import Patterns

_POISSON_VARIANCE = 0.25  # of the root of a Poisson count; it counts as one more pattern


def _root(X: Patterns) -> Array:
    return np.sqrt(X.counts + 0.375)


class Count(Expert):
    """A Gaussian law for √(N + ⅜) in each class, so counts may vary more or less than Poisson's.

    The classes share one variance unless the Bayesian information criterion prefers one each.
    """

    def __init__(self, priors: Priors = None) -> None:
        self.priors = priors

    def _fit(self, X: Patterns, codes: Array) -> None:
        order = np.argsort(X.counts, kind="stable")  # sums must not depend on the training order
        roots, sizes = _root(X), np.bincount(codes)
        self.means_ = np.bincount(codes[order], roots[order]) / sizes
        residuals = roots - self.means_[codes]
        squares = np.bincount(codes[order], residuals[order] ** 2) + _POISSON_VARIANCE
        own, shared = squares / sizes, np.full(len(sizes), squares.sum() / len(X))
        differ = sizes @ np.log(shared / own) > (len(sizes) - 1) * np.log(len(X))
        self.variances_ = own if differ else shared
        means = np.tile(self.means_, (len(X), 1))
        means[np.arange(len(X)), codes] -= residuals / np.maximum(sizes[codes] - 1, 1)
        self.held_out_ = self._gaussian(roots, means)

    def _gaussian(self, roots: Array, means: Array) -> Array:
        return -0.5 * ((roots[:, None] - means) ** 2 / self.variances_ + np.log(self.variances_))

    def log_likelihood(self, X: Patterns) -> Array:
        return self._gaussian(_root(X), self.means_)
