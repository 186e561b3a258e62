"""scikit-learn's learners on N(t) at even times, or in space on cell counts.

What they learn is copied into plain arrays, so a saved model outlives scikit-learn's versions.
"""

import numpy as np

from pointproc._types import Array
from pointproc.classifiers.base import Learner, Priors
from pointproc.classifiers.cells import cell_count, cell_counts
from pointproc.errors import whole
from pointproc.patterns import Patterns
from pointproc.windows import Window


class _Binned(Learner):
    bins: int | None

    def _bins(self, window: Window) -> int:
        if self.bins is not None:
            return self.bins
        return {1: 20, 2: 8, 3: 4}.get(window.dim, 2)

    def check(self, window: Window) -> None:
        cell_count(window, self._bins(window))

    def _features(self, X: Patterns) -> Array:
        counts = cell_counts(X, self._bins(X.window))
        return counts.cumsum(axis=1) if X.window.dim == 1 else counts


class NaiveBayes(_Binned):
    """Gaussian naive Bayes. `bins` is per axis: by default 20 in 1-D, 8 in 2-D and 4 in 3-D."""

    def __init__(self, bins: int | None = None, priors: Priors = None) -> None:
        self.bins = bins
        self.priors = priors

    def _fit(self, X: Patterns, codes: Array) -> None:
        from sklearn.naive_bayes import GaussianNB

        fitted = GaussianNB().fit(self._features(X), codes)
        self.means_, self.variances_ = fitted.theta_, np.maximum(fitted.var_, 1e-12)

    def _log_posterior(self, X: Patterns) -> Array:
        features = self._features(X)
        misfits = [
            ((features - mean) ** 2 / variance + np.log(variance)).sum(axis=1)
            for mean, variance in zip(self.means_, self.variances_, strict=True)
        ]
        return self.log_priors_ - 0.5 * np.transpose(misfits)


class RandomForest(_Binned):
    """Breiman's random forest of `trees` trees; `bins` as for `NaiveBayes`."""

    def __init__(
        self, bins: int | None = None, trees: int = 100, priors: Priors = None, random_state: int = 0
    ) -> None:
        self.bins = bins
        self.trees = trees
        self.priors = priors
        self.random_state = random_state

    def check(self, window: Window) -> None:
        super().check(window)
        whole("trees", self.trees, least=1)
        whole("random_state", self.random_state)

    def _fit(self, X: Patterns, codes: Array) -> None:
        from sklearn.ensemble import RandomForestClassifier

        features = self._features(X)
        order = np.lexsort((*features.T, codes))  # the training order must not matter
        forest = RandomForestClassifier(int(self.trees), random_state=self.random_state)
        trees = [tree.tree_ for tree in forest.fit(features[order], codes[order]).estimators_]
        sizes = [tree.node_count for tree in trees]
        self.roots_ = np.cumsum(sizes) - sizes
        children = np.concatenate([np.column_stack([t.children_left, t.children_right]) for t in trees])
        self.children_ = np.where(children < 0, -1, children + np.repeat(self.roots_, sizes)[:, None])
        self.splits_ = np.concatenate([tree.feature for tree in trees])
        self.thresholds_ = np.concatenate([tree.threshold for tree in trees])
        self.shares_ = np.concatenate([tree.value[:, 0] for tree in trees])
        self.tilt_ = self.log_priors_ - np.log(np.bincount(codes) / len(codes))

    def _log_posterior(self, X: Patterns) -> Array:
        features = self._features(X)
        nodes = np.tile(self.roots_, len(X))
        moving = np.arange(len(nodes))
        while len(moving := moving[self.children_[nodes[moving], 0] >= 0]):
            at = nodes[moving]
            right = features[moving // len(self.roots_), self.splits_[at]] > self.thresholds_[at]
            nodes[moving] = self.children_[at, right.astype(int)]
        shares = sum(self.shares_[leaves] for leaves in nodes.reshape(len(X), len(self.roots_)).T)
        with np.errstate(divide="ignore"):
            return np.log(shares) + self.tilt_
