"""Rules that label each point rather than each pattern. They give one row for each of ``X.points``."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array
from pointproc.methods.base import Classifier, Learner
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors, as_labels
from pointproc.methods.oracles.bayes import PoissonOracle
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere, Window


class PointRule(Classifier):
    """Trained on labelled patterns; a point's true label is its pattern's."""

    def score(self, X: Patterns, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of points labelled rightly."""
        weights = None if sample_weight is None else np.asarray(sample_weight)[X.owners]
        return super().score(X, as_labels(y, len(X))[X.owners], weights)


class PointBayes(PointRule, PoissonOracle):
    """The class with the greatest prior × true intensity at the point."""

    tags = PoissonOracle.tags.but(labels_points=True, optimality=1)

    def _log_posterior(self, X: Patterns) -> Array:
        return self._log_priors + self._log_typed_intensities(X)


@dataclass(frozen=True)
class PointVote(Rule):
    """The training points and their classes. `sizes` counts each class's patterns."""

    points: Array
    codes: Array
    sizes: Array
    k: int

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        from scipy.spatial import cKDTree

        assert isinstance(X.window, Region | Sphere)
        known = X.window.embed(self.points)
        asked = X.window.embed(X.points)
        reach = cKDTree(known).query(asked, k=[self.k])[0][:, 0] * (1 + 1e-12)
        trees = [cKDTree(known[self.codes == code]) for code in range(len(self.sizes))]
        votes = np.transpose([tree.query_ball_point(asked, reach, return_length=True) for tree in trees])
        with np.errstate(divide="ignore"):
            return np.log(votes) + (log_priors - np.log(self.sizes))


class PointNeighbours(PointRule, Learner):
    """The commonest label among the `k` nearest training points, by default √(their number).

    All points at the k-th distance vote.
    """

    tags = Learner.tags.but(labels_points=True)

    def __init__(self, k: int | None = None, priors: Priors = None, costs: Costs = None) -> None:
        self.k = k
        self.priors = priors
        self.costs = costs

    def check(self, window: Window) -> None:
        if not isinstance(window, Region | Sphere):
            raise InputError(f"point-knn needs coordinates, which {window} does not have")
        if self.k is not None:
            whole("k", self.k, least=1)

    def learn(self, training: Training) -> Rule:
        X = training.patterns
        k = int(self.k or max(1, round(np.sqrt(len(X.points)))))
        if k > len(X.points):
            raise InputError(f"k is {k}, but there are only {len(X.points)} training points")
        return PointVote(X.points, training.codes[X.owners], np.bincount(training.codes), k)

    @property
    def k_(self) -> int:
        return self._learned("k")
