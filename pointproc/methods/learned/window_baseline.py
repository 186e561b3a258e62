"""The baseline that sees only where each pattern was observed. If it beats chance, so may anything."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.methods.base import Learner
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors
from pointproc.methods.rules import Likelihood
from pointproc.methods.tags import Baseline
from pointproc.methods.training import Training
from pointproc.methods.trees import Trees
from pointproc.patterns import Patterns
from pointproc.windows import Region, Window
from pointproc.windows.own import corners_of


def _spans(X: Patterns) -> tuple[Array, Array]:
    """The corners of each pattern's bounding box; those of the window, for an empty pattern."""
    assert isinstance(X.frame, Region)
    low, high = (np.tile(corner, (len(X), 1)) for corner in (X.frame.low, X.frame.high))
    filled = X.counts > 0
    low[filled] = np.minimum.reduceat(X.points, X.offsets[:-1][filled])
    high[filled] = np.maximum.reduceat(X.points, X.offsets[:-1][filled])
    return low, high


def window_measures(X: Patterns, origin: Array, unit: Array) -> Array:
    """Of each own window, or else of each pattern's bounding box: its corners, sides, volume and fullness."""
    if X.own_windows:
        low, high = corners_of(X.windows)
    else:
        low, high = _spans(X)
    sides = (high - low) / unit
    fullness = X.volumes / (high - low).prod(axis=1) if X.own_windows else np.ones(len(X))
    found = np.column_stack(
        [(low - origin) / unit, (high - origin) / unit, sides, sides.prod(axis=1), fullness]
    )
    return found.round(6).astype(np.float32)


@dataclass(frozen=True)
class WindowForest(Likelihood):
    origin: Array
    unit: Array
    trees: Trees

    def log_likelihood(self, X: Patterns) -> Array:
        if not len(X):
            return np.zeros((0, self.trees.shares.shape[1]))
        return np.log(self.trees.votes(window_measures(X, self.origin, self.unit)) + 1)


class WindowBaseline(Learner):
    """A forest on the size, shape and place of each pattern's own window, or else of its bounding box.

    It is there to find any difference, so unless told otherwise it takes the classes as equally likely.
    """

    # Preparation would hide what it seeks, and covariates are no part of it.
    tags = Learner.tags.but(own_windows=True, stacks_covariates=True, baseline=Baseline.WINDOWS)

    def __init__(self, priors: Priors = "equal", costs: Costs = None) -> None:
        self.priors = priors
        self.costs = costs

    def check(self, window: Window) -> None:
        if not isinstance(window, Region):
            raise InputError(f"windows needs boxes, discs or polygons, not {window}")

    def learn(self, training: Training) -> WindowForest:
        from sklearn.ensemble import RandomForestClassifier

        training = training.in_standard_order()
        X = training.patterns
        frame = training.patterns.frame
        assert isinstance(frame, Region)
        origin = np.array(frame.low)
        unit = frame.high - frame.low
        leaf = int(np.clip(np.bincount(training.codes).min() // 8, 1, 5))
        forest = RandomForestClassifier(50, min_samples_leaf=leaf, class_weight="balanced", random_state=0)
        forest.fit(window_measures(X, origin, unit), training.codes)
        return WindowForest(origin, unit, Trees.of([tree.tree_ for tree in forest.estimators_]))
