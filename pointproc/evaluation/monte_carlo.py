"""Monte-Carlo errors of means and shares. NaN marks what is missing, and the last axis is summed over."""

import numpy as np
from scipy.special import stdtrit

from pointproc._support.types import Array
from pointproc.evaluation.uncertainty import LEVEL, Z95

_ADDED = 2  # successes, and as many failures, as in Agresti and Coull's interval


def least_share_se(trials: Array) -> Array:
    """The floor under a share's standard error: trials that all agree do not show it to be 0 or 1."""
    share = _ADDED / (trials + 2 * _ADDED)
    with np.errstate(divide="ignore"):
        return np.sqrt(share * (1 - share) / trials)


def share_se(share: Array, trials: Array) -> Array:
    """That of a share of independent trials."""
    return np.maximum(np.sqrt(share * (1 - share) / trials), least_share_se(trials))


def count_known(values: Array) -> Array:
    return (~np.isnan(values)).sum(axis=-1)


def mean_and_se(values: Array) -> tuple[Array, Array]:
    return np.nanmean(values, axis=-1), np.nanstd(values, axis=-1, ddof=1) / np.sqrt(count_known(values))


def root_and_se(mean: Array, se: Array) -> tuple[Array, Array]:
    """The square root of a mean, and its error by the delta method."""
    root = np.sqrt(mean)
    return root, np.where(se == 0, 0, se / (2 * root))


def critical_t(count: Array) -> Array:
    """What takes the place of 1.96 when a standard error comes from so many values."""
    return np.where(count > 1, stdtrit(np.maximum(count - 1, 1), 1 - LEVEL / 2), Z95)
