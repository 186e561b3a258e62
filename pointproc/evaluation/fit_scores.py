"""How well held-out predictions of a number fit, with 95% intervals. Subjects are what counts."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.evaluation.scales import Scale
from pointproc.evaluation.uncertainty import LEVEL

INTERVAL_LEVEL = 0.9  # of the interval that goes with each prediction
_SHARED_TRAINING = 2.0  # the variance's factor, as for the test. It fades as the errors do


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _ratio(tops: Array, bottoms: Array, inflation: float) -> Estimate:
    """Of two sums over the groups, with the jackknife's interval for its logarithm."""
    count = len(tops)
    ratio = tops.sum() / max(bottoms.sum(), TINY)
    if count < 3:
        return Estimate(ratio, np.nan, np.nan)
    without = np.log(np.maximum(tops.sum() - tops, TINY) / np.maximum(bottoms.sum() - bottoms, TINY))
    half = stdtrit(count - 1, 1 - LEVEL / 2) * np.sqrt(inflation * (count - 1) * without.var())
    with np.errstate(over="ignore"):
        return Estimate(ratio, ratio * np.exp(-half), ratio * np.exp(half))


def fit_scores(
    predicted: Array, true: Array, scale: Scale, subjects: Array | None, cross_validated: bool
) -> tuple[Estimate, Estimate]:
    """R² and the mean absolute error. `predicted` has a row for each repeat, whose errors are averaged."""
    groups = np.arange(len(true)) if subjects is None else np.unique(subjects, return_inverse=True)[1]
    squares = np.bincount(groups, scale.squared_errors(predicted, true).mean(axis=0))
    totals = np.bincount(groups, scale.squared_errors(scale.mean(true), true))
    unexplained = min(squares.sum() / max(totals.sum(), TINY), 1)
    inflation = 1 + (_SHARED_TRAINING - 1) * unexplained if cross_validated else 1.0
    ratio, low, high = _ratio(squares, totals, inflation)
    errors = np.bincount(groups, scale.errors(predicted, true).mean(axis=0))
    r2 = Estimate(1 - ratio, 1 - high, 1 - low) if totals.any() else Estimate(np.nan, np.nan, np.nan)
    return r2, _ratio(errors, np.bincount(groups) * 1.0, 1.0)
