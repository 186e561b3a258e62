"""Which of two fitted processes is likelier, where they have no likelihood.

Their simulations are told apart by a linear discriminant of the curves, and the data's place along it is set
against each one's own (Wagenmakers et al. 2004).
"""

import numpy as np
from scipy import stats

from pointproc._support.types import Array

_FOLDS = 5
_SHRINKAGE = 0.05  # of the covariance towards its diagonal
_LEAST_SCALE = 0.25  # of a stabilised value
_DEGREES = 50  # of the t law of each process's scores: its tails are known from few simulations


def log_likelihood_ratio(first: Array, second: Array) -> float:
    """Of the data under the first process to the second. Each array is a `Check`'s `profiles`."""
    scale = np.maximum(np.sqrt((first[1:].var(axis=0) + second[1:].var(axis=0)) / 2), _LEAST_SCALE)
    data = first[0] / scale
    simulated = np.array([first[1:], second[1:]]) / scale
    folds = np.arange(simulated.shape[1]) % _FOLDS
    held_out = np.empty(simulated.shape[:2])
    score = 0.0
    for fold in range(_FOLDS):
        training = simulated[:, folds != fold]
        means = training.mean(axis=1)
        deviations = (training - means[:, None]).reshape(-1, len(data))
        covariance = deviations.T @ deviations / len(deviations) + _SHRINKAGE * np.eye(len(data))
        direction = np.linalg.solve(covariance, means[0] - means[1])
        held_out[:, folds == fold] = (simulated[:, folds == fold] - means.mean(axis=0)) @ direction
        score += (data - means.mean(axis=0)) @ direction / _FOLDS
    densities = stats.t.logpdf(score, _DEGREES, held_out.mean(axis=1), held_out.std(axis=1) + 1e-9)
    return float(densities[0] - densities[1])
