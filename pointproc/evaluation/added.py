"""Whether held-out predictions go with the outcome, beyond chance or beyond some covariates.

Both are regressed on the covariates, and the residuals' covariance is tested, as in Shah and Peters's (2020)
generalised covariance measure. So a method gains nothing by using the patterns to stand in for a covariate.
"""

import numpy as np
from scipy.special import stdtr

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.evaluation.permutation_test import orthonormal

# Each pattern helps to predict those that help to predict it. For a linear rule with nothing to learn, that
# doubles the variance of the covariance.
_SHARED_TRAINING = 2.0
LEAST_GROUPS = 6  # with fewer, chance alone too often has them all lean one way


def added_p_value(
    targets: Array,
    predicted: Array,
    baseline: Array,
    terms: Array,
    subjects: Array | None,
    cross_validated: bool,
) -> float:
    """One-sided. It is at least ½ unless the predictions have a smaller squared error than the `baseline`.

    All have a row for each tested pattern. The `terms` of the covariates include the constant.
    """
    groups = np.arange(len(targets)) if subjects is None else np.unique(subjects, return_inverse=True)[1]
    count = groups.max(initial=-1) + 1
    basis = orthonormal(terms)
    within_subjects = (
        np.linalg.matrix_rank(_spread_within(groups, basis), tol=1e-8) if count < len(groups) else 0
    )
    freedom = count - (basis.shape[1] - within_subjects) - 1
    if count < LEAST_GROUPS or freedom < 1:
        return 1.0
    outcome, gain = (values - basis @ (basis.T @ values) for values in (targets, predicted - baseline))
    size = (gain**2).sum()
    if size <= 1e-18 * (outcome**2).sum():
        return 1.0
    slope = (gain * outcome).sum() / size
    scatter = np.bincount(groups, (gain * (outcome - slope * gain)).sum(axis=1))
    leverages = np.bincount(groups, (gain**2).sum(axis=1)) / size
    variance = (scatter**2 / np.maximum(1 - leverages, TINY)).sum() / size**2 * count / freedom
    variance *= _SHARED_TRAINING if cross_validated else 1
    p_value = float(stdtr(freedom, -slope / np.sqrt(variance + TINY)))
    is_better = ((predicted - targets) ** 2).sum() < ((baseline - targets) ** 2).sum()
    return max(p_value, 0.5**count if is_better else 0.5)


def _spread_within(groups: Array, values: Array) -> Array:
    return values - values[np.unique(groups, return_index=True)[1]][groups]
