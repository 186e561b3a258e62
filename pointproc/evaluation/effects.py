"""Each feature's effect in its own units, with a 95% interval.

It is a contrast in a linear model of the observations. Its variance is the sandwich HC2, with Bell and
McCaffrey's (2002) degrees of freedom. For two groups it is about Welch's interval; for pairs, the paired t.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, stdtrit

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.evaluation.differences import Differences
from pointproc.evaluation.outcomes import Outcome
from pointproc.evaluation.uncertainty import LEVEL

_ROUNDING = 1e-8
_MANY = 300  # observations: with more, the plain degrees of freedom do


class Effects(NamedTuple):
    """NaN where too few observations have the feature."""

    effects: Array
    lows: Array
    highs: Array
    words: Array


def _freedom(weights: Array, design: Array, inverse: Array) -> Array:
    """Satterthwaite's, for variances that are sums of squared residuals with these weights."""
    if len(design) > _MANY:
        return np.full(len(weights), len(design) - np.einsum("ij,ji->", design, inverse))
    residual_maker = np.eye(len(design)) - design @ inverse
    squares = ((weights @ residual_maker**2) * weights).sum(axis=1)
    return (weights @ residual_maker.diagonal()) ** 2 / np.maximum(squares, TINY)


def _fit(values: Array, others: Array, targets: Array, outcome: Outcome) -> Effects:
    """For features that all these observations have."""
    sizes = np.maximum(np.abs(targets).max(axis=0), TINY)
    design = np.hstack([others, targets / sizes])
    inverse = np.linalg.pinv(design, _ROUNDING)
    of_targets = inverse[others.shape[1] :] / sizes[:, None]
    contrasts = outcome.contrasts((of_targets @ values).T)
    weights = contrasts.weights @ of_targets  # of each observation in each effect
    effects = (weights * values.T).sum(axis=1)

    left = 1 - np.einsum("ij,ji->i", design, inverse)
    of_squares = weights**2 / np.maximum(left, _ROUNDING)
    errors = np.sqrt((of_squares * (values - design @ (inverse @ values)).T ** 2).sum(axis=1))
    freedom = np.maximum(_freedom(of_squares, design, inverse), 1)
    multiples = stdtrit(freedom, 1 - LEVEL / 2 / contrasts.pairs)
    if contrasts.dimensions > 1:  # Scheffé's
        multiples = np.sqrt(contrasts.dimensions * fdtri(contrasts.dimensions, freedom, 1 - LEVEL))

    is_estimable = np.abs(weights @ targets - contrasts.weights).max(axis=1) < np.sqrt(_ROUNDING)
    rests_on_one = (np.abs(weights[:, left < _ROUNDING]) > _ROUNDING * np.abs(weights).max()).any(axis=1)
    effects[~is_estimable] = np.nan
    half = np.where(rests_on_one, np.nan, multiples * errors)
    return Effects(effects, effects - half, effects + half, np.array(contrasts.words, dtype=object))


def find_effects(found: Differences) -> Effects:
    """Among more than two classes, or for an angle, the interval allows for the picking of the contrast."""
    observations = found.observations
    values = observations.means_of_known(np.array([feature.values for feature in found.features], float).T)
    others = np.hstack([observations.indicators_of_strata, observations.means(found.terms)])
    targets = observations.means(found.outcome.targets)
    if targets.shape[1] == 1:
        targets = targets - targets.mean()  # far from 0, it would be lost beside the constant
    count = values.shape[1]
    middles, lows, highs = np.full((3, count), np.nan)
    effects = Effects(middles, lows, highs, np.full(count, "", dtype=object))
    masks, mask_of = np.unique(np.packbits(np.isfinite(values), axis=0), axis=1, return_inverse=True)
    for number in range(masks.shape[1]):
        columns = np.flatnonzero(mask_of.ravel() == number)
        rows = np.isfinite(values[:, columns[0]])
        if rows.any():
            fitted = _fit(values[rows][:, columns], others[rows], targets[rows], found.outcome)
            for whole, part in zip(effects, fitted, strict=True):
                whole[columns] = part
    return effects
