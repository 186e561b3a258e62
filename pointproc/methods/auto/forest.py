"""Extremely randomised trees (Geurts, Ernst and Wehenkel 2006) on features, with out-of-bag scores."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.methods.auto.lens import View
from pointproc.methods.auto.ridge import within_class_spread
from pointproc.methods.auto.scaling import Scaling
from pointproc.methods.auto.stack import Expert, Member
from pointproc.methods.training import Training
from pointproc.methods.trees import Trees

_ROUNDS, _PARTS = 20, 4  # in each round, a tree is grown without each part of the patterns
_MOST_GROWN_ON = 1500


def _coarse(features: Array) -> Array:
    """Rounded, so that features that are equal but for rounding cannot be split."""
    return np.round(features * 2**10).astype(np.float32)


@dataclass(frozen=True)
class Forest(Member):
    """The logarithm of the trees' vote, plus `softening`."""

    scaling: Scaling
    trees: Trees
    softening: float
    spread: float

    def scores(self, view: View) -> Array:
        votes = self.trees.votes(_coarse(self.scaling.features(view))) / len(self.trees.roots)
        return np.log(votes + self.softening) / self.spread


def _bags(training: Training, rng: np.random.Generator) -> Array:
    """Shape (trees, patterns): which patterns each tree may use. Parts are stratified, and
    keep units whole.
    """
    units = training.units
    code_of_unit = np.zeros(units.max() + 1)
    code_of_unit[units] = training.codes
    bags = []
    for _ in range(_ROUNDS):
        parts = np.argsort(code_of_unit + rng.random(len(code_of_unit))).argsort()[units] % _PARTS
        bags += [parts != part for part in np.unique(parts)]
    return np.array(bags)


def forest_expert(words: str, scaling: Scaling, features: Array, training: Training) -> Expert:
    """Every class weighs the same in each tree."""
    import sklearn
    from sklearn.tree import ExtraTreeRegressor

    rng, codes, coarse = np.random.default_rng(0), training.codes, _coarse(features)
    bags, grown, classes = _bags(training, rng), [], len(training.classes)
    tried = max(int(np.sqrt(features.shape[1])), features.shape[1] // 8, 1)
    members = (
        training.members
    )  # least squares on these is the Gini criterion, without a classifier's overhead
    state = np.random.RandomState(0)
    with sklearn.config_context(skip_parameter_validation=True):
        for bag in bags:
            sizes = np.maximum(np.bincount(codes[bag], minlength=classes), 1)
            bag &= rng.random(len(bag)) < (_MOST_GROWN_ON / classes / sizes)[codes]
            weights = bag / np.maximum(np.bincount(codes[bag], minlength=classes), 1)[codes]
            tree = ExtraTreeRegressor(max_features=tried, min_samples_split=4, random_state=state)
            grown.append(tree.fit(coarse, members, sample_weight=weights, check_input=False).tree_)
    trees = Trees.of(grown)
    units_used = np.array([np.bincount(training.units, bag)[training.units] > 0 for bag in bags])
    votes = np.zeros((len(codes), classes))
    for leaves, used in zip(trees.leaves(coarse).T, units_used, strict=True):
        votes[~used] += trees.shares[leaves[~used]]
    softening = 0.2 / classes
    held_out = np.log(votes / (~units_used).sum(axis=0)[:, None] + softening)
    spread = within_class_spread(held_out, training)
    return Expert(words, Forest(scaling, trees, softening, spread), held_out / spread)
