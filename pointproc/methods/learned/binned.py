"""scikit-learn's learners on N(t) at even times, or in space on cell counts."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import whole
from pointproc._support.types import Array
from pointproc.methods.base import Learner
from pointproc.methods.cells import cell_count, cell_counts
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors
from pointproc.methods.rules import Likelihood, Rule
from pointproc.methods.training import Training
from pointproc.methods.trees import Trees
from pointproc.patterns import Patterns
from pointproc.windows import Window


def _features(X: Patterns, bins: int) -> Array:
    counts = cell_counts(X, bins)
    return counts.cumsum(axis=1) if X.window.dim == 1 else counts


class _Binned(Learner):
    bins: int | None

    def _bins(self, window: Window) -> int:
        if self.bins is not None:
            return self.bins
        return {1: 20, 2: 8, 3: 4}.get(window.dim, 2)

    def check(self, window: Window) -> None:
        cell_count(window, self._bins(window))


@dataclass(frozen=True)
class CellGaussians(Likelihood):
    bins: int
    means: Array
    variances: Array

    def log_likelihood(self, X: Patterns) -> Array:
        features = _features(X, self.bins)
        misfits = [
            ((features - mean) ** 2 / variance + np.log(variance)).sum(axis=1)
            for mean, variance in zip(self.means, self.variances, strict=True)
        ]
        return -0.5 * np.transpose(misfits)


class NaiveBayes(_Binned):
    """Gaussian naive Bayes. `bins` is per axis: by default 20 in 1-D, 8 in 2-D and 4 in 3-D."""

    def __init__(self, bins: int | None = None, priors: Priors = None, costs: Costs = None) -> None:
        self.bins = bins
        self.priors = priors
        self.costs = costs

    def learn(self, training: Training) -> Rule:
        from sklearn.naive_bayes import GaussianNB

        bins = self._bins(training.patterns.window)
        fitted = GaussianNB().fit(_features(training.patterns, bins), training.codes)
        return CellGaussians(bins, fitted.theta_, np.maximum(fitted.var_, 1e-12))


@dataclass(frozen=True)
class CellForest(Rule):
    """Votes, weighted by prior over training share."""

    bins: int
    trees: Trees
    log_shares: Array

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.trees.votes(_features(X, self.bins))) + (log_priors - self.log_shares)


class RandomForest(_Binned):
    """Breiman's random forest of `trees` trees; `bins` as for `NaiveBayes`."""

    tags = Learner.tags.but(passes=20)

    def __init__(
        self,
        bins: int | None = None,
        trees: int = 100,
        priors: Priors = None,
        random_state: int = 0,
        costs: Costs = None,
    ) -> None:
        self.bins = bins
        self.trees = trees
        self.priors = priors
        self.random_state = random_state
        self.costs = costs

    def check(self, window: Window) -> None:
        super().check(window)
        whole("trees", self.trees, least=1)
        whole("random_state", self.random_state)

    def learn(self, training: Training) -> Rule:
        from sklearn.ensemble import RandomForestClassifier

        bins = self._bins(training.patterns.window)
        codes = training.codes
        features = _features(training.patterns, bins)
        order = np.lexsort((*features.T, codes))  # the training order must not matter
        forest = RandomForestClassifier(int(self.trees), random_state=self.random_state)
        forest.fit(features[order], codes[order])
        trees = Trees.of([tree.tree_ for tree in forest.estimators_])
        return CellForest(bins, trees, np.log(np.bincount(codes) / len(codes)))
