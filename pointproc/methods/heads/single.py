"""A head for classes that differ in just one of many features, which a ridge regression would dilute."""

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureValues
from pointproc.features.standardising import Standardiser
from pointproc.methods.heads.ridge import LinearHead
from pointproc.methods.heads.sparse import fit_sparse
from pointproc.methods.heads.stack import Candidate, Head, within_class_spread
from pointproc.methods.training import Training

_TEMPERING = 0.5  # features repeat each other, so the runners-up deserve more than their evidence says
_LEAST_VARIANCE = 1e-3  # for a standardised feature that is constant in one fold
_LEAST_WITHIN = 0.02  # of a feature's variance: one that parts the classes wholly would take all the weight


def _discriminant(features: Array, indicators: Array) -> tuple[Array, Array]:
    """Slopes and intercepts: each feature's own discriminant, weighted by the evidence that it is the one.

    That evidence is the Gaussian log-likelihood ratio, n / 2 × log(total variance / variance within classes).
    """
    sizes = indicators.sum(axis=0)
    means = indicators.T @ features / np.maximum(sizes, 1)[:, None]
    total = features.var(axis=0) + _LEAST_VARIANCE
    within = np.maximum(((features - indicators @ means) ** 2).mean(axis=0), _LEAST_WITHIN * total)
    weights = softmax(_TEMPERING * len(features) / 2 * np.log(total / within)) / within
    return (weights * means).T, -0.5 * means**2 @ weights


def fit_single(standardiser: Standardiser, features: Array, training: Training) -> Candidate:
    if training.targets is not None:
        return fit_sparse(standardiser, features, training)
    indicators = training.indicators
    held_out = np.zeros(indicators.shape)
    for fold in training.folds:
        slopes, intercepts = _discriminant(features[~fold], indicators[~fold])
        held_out[fold] = features[fold] @ slopes + intercepts
    slopes, intercepts = _discriminant(features, indicators)
    spread = within_class_spread(held_out, training)
    return Candidate(LinearHead(standardiser, slopes / spread, intercepts / spread), held_out / spread)


def strongest_feature(head: Head, values: FeatureValues) -> str:
    """In words, the feature on which such a head mostly rests."""
    assert isinstance(head, LinearHead)
    _, feature = head.standardiser.features(values)[_sizes(head.slopes).argmax()]
    return feature.description


def _sizes(slopes: Array) -> Array:
    return np.ptp(slopes, axis=1) if slopes.shape[1] > 1 else np.abs(slopes[:, 0])
