"""A rule for classes that differ in just one of many features, which a ridge regression would dilute."""

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.methods.auto.lens import View
from pointproc.methods.auto.ridge import Straight, within_class_spread
from pointproc.methods.auto.scaling import Scaling
from pointproc.methods.auto.stack import Expert
from pointproc.methods.training import Training

_SHARPNESS = 0.5  # features repeat each other, so the runners-up deserve more than their evidence says


def _discriminant(features: Array, members: Array) -> tuple[Array, Array]:
    """Slopes and intercepts: each feature's own discriminant, weighted by the evidence that it is the one."""
    sizes = members.sum(axis=0)
    means = members.T @ features / np.maximum(sizes, 1)[:, None]
    total = features.var(axis=0) + 1e-3
    within = np.maximum(((features - members @ means) ** 2).mean(axis=0), 0.02 * total)
    weights = softmax(_SHARPNESS * len(features) / 2 * np.log(total / within)) / within
    return (weights * means).T, -0.5 * means**2 @ weights


def single_expert(words: str, scaling: Scaling, features: Array, training: Training) -> Expert:
    members = training.members
    held_out = np.zeros(members.shape)
    for fold in training.folds:
        slopes, intercepts = _discriminant(features[~fold], members[~fold])
        held_out[fold] = features[fold] @ slopes + intercepts
    slopes, intercepts = _discriminant(features, members)
    spread = within_class_spread(held_out, training)
    return Expert(words, Straight(scaling, slopes / spread, intercepts / spread), held_out / spread)


def strongest_feature(expert: Expert, view: View) -> str:
    """The name of the feature on which such an expert mostly rests."""
    assert isinstance(expert.member, Straight)
    scaling = expert.member.scaling
    names = [name for block in scaling.blocks for name in view.block(block).names]
    return names[scaling.columns[np.ptp(expert.member.slopes, axis=1).argmax()]]
