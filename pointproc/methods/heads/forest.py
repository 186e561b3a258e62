"""A head of extremely randomised trees (Geurts, Ernst and Wehenkel 2006), with out-of-bag scores."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureValues
from pointproc.features.standardising import Standardiser
from pointproc.methods.heads.stack import Candidate, FeatureHead, within_class_spread
from pointproc.methods.training import Training
from pointproc.methods.trees import Trees

_ROUNDS = 20  # so each pattern is scored by 20 trees that did not see it
_FOLDS = 4  # in each round, a tree is grown without each fold
_MOST_GROWN_ON = 1500  # patterns for one tree, which keeps the cost linear
_LEAST_SPLIT = 4  # patterns in a node that is split
_LEAST_TRIED = 1 / 8  # of the features at a split, if that is more than their root: most are noise
_SOFTENING = 0.2  # of an even vote, added before the logarithm, so that no class is ruled out
_STEPS = 2**10  # in a standard deviation: features that are equal but for rounding cannot then be split


def _coarse(features: Array, steps: int) -> Array:
    return np.round(features * steps).astype(np.float32)


@dataclass(frozen=True)
class ForestHead(FeatureHead):
    """log(vote + `softening`) / `spread`, from features that are rounded to so many `steps` in a unit."""

    revision = 2

    trees: Trees
    steps: int
    softening: float
    spread: float

    def scores(self, values: FeatureValues) -> Array:
        features = _coarse(self.standardiser.transform(values), self.steps)
        votes = self.trees.votes(features) / len(self.trees.roots)
        return np.log(votes + self.softening) / self.spread


@dataclass(frozen=True)
class ForestMeans(FeatureHead):
    """The same for a number: the trees' mean."""

    trees: Trees
    steps: int

    def scores(self, values: FeatureValues) -> Array:
        return self.trees.votes(_coarse(self.standardiser.transform(values), self.steps)) / len(
            self.trees.roots
        )


def _bags(training: Training, rng: np.random.Generator) -> Array:
    """Shape (trees, patterns): which patterns each tree is grown on."""
    rounds = [training.splitter.random_inner_folds(_FOLDS, rng) for _ in range(_ROUNDS)]
    bags = np.array([assigned != fold for assigned in rounds for fold in np.unique(assigned)])
    for bag in bags:
        room = _MOST_GROWN_ON / len(training.classes) / _class_sizes(bag, training)
        bag &= rng.random(len(bag)) < room
    return bags


def _class_sizes(bag: Array, training: Training) -> Array:
    """For each pattern, how many of its class are in the bag; at least 1."""
    sizes = np.bincount(training.codes[bag], minlength=len(training.classes))
    return np.maximum(sizes, 1)[training.codes]


def _grow(features: Array, targets: Array, bags: Array) -> Trees:
    import sklearn
    from sklearn.tree import ExtraTreeRegressor

    columns = features.shape[1]
    tried = max(int(np.sqrt(columns)), int(_LEAST_TRIED * columns), 1)
    state = np.random.RandomState(0)
    grown = []
    with sklearn.config_context(skip_parameter_validation=True):
        for bag in counted("trees", bags):
            tree = ExtraTreeRegressor(max_features=tried, min_samples_split=_LEAST_SPLIT, random_state=state)
            grown.append(tree.fit(features[bag], targets[bag], check_input=False).tree_)
    return Trees.of(grown)


def out_of_bag(features: Array, training: Training) -> tuple[Trees, Array]:
    """Trees, and each pattern's mean vote from those that did not see it.

    For a number a leaf holds its targets' mean, less that of its tree. For classes, least squares on the
    indicators is Gini's criterion, and every class weighs the same in a leaf.
    """
    bags = _bags(training, np.random.default_rng(0))
    targets = training.indicators if training.targets is None else training.targets
    trees = _grow(features, targets, bags)
    for shares in np.split(trees.shares, trees.roots[1:]):  # in place: with many classes they are large
        root = shares[0].copy()
        if training.targets is None:
            shares /= np.maximum(root, TINY)
            shares /= shares.sum(axis=1, keepdims=True)
        else:
            shares -= root

    groups = training.splitter.inner_groups
    unseen = np.array([np.bincount(groups, bag)[groups] == 0 for bag in bags])
    votes = np.zeros(targets.shape)
    for leaves, rows in zip(trees.leaves(features).T, unseen, strict=True):
        votes[rows] += trees.shares[leaves[rows]]
    return trees, votes / unseen.sum(axis=0)[:, None]


def fit_forest(standardiser: Standardiser, features: Array, training: Training) -> Candidate:
    trees, votes = out_of_bag(_coarse(features, _STEPS), training)
    if training.targets is not None:
        return Candidate(ForestMeans(standardiser, trees, _STEPS), votes)
    softening = _SOFTENING / len(training.classes)
    held_out = np.log(votes + softening)
    spread = within_class_spread(held_out, training)
    return Candidate(ForestHead(standardiser, trees, _STEPS, softening, spread), held_out / spread)
