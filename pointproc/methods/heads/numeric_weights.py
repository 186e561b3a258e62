"""The weights of a stack that predicts a number: their posterior mean, given the held-out predictions.

It is as for classes, but the likelihood is Gaussian. A weight is 0 or else half-normal, so each step of the
Gibbs sampler is exact.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit, log_ndtr, ndtri_exp

from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureSet
from pointproc.methods.heads.stack import Candidate, Stack
from pointproc.methods.heads.weights import TEMPERING, WARM_UP, chances_of_use, stack_of, uniforms_of
from pointproc.methods.training import Training

_SLAB = 0.5  # the scale of a weight, for predictions that vary as much as the outcome
_LEAST_NOISE = 1e-4  # of the outcome's variance
_LEAST_SPREAD = 1e-6  # of the outcome's: a head with less says nothing
_LEAST_EXPLAINED = 10.0  # n R², which is twice the log-likelihood gained, where the windows differ


def _gibbs(predictions: Array, targets: Array, chances: Array, worth: float, uniforms: Array) -> Array:
    """The columns and the `targets` have length 1, and are `worth` so many independent values."""
    gram = predictions.T @ predictions
    covariances = predictions.T @ targets
    weights = nnls(predictions, targets, maxiter=100 * len(gram))[0]
    prior_odds = np.log(chances / (1 - chances))
    sums = np.zeros(len(gram))
    for sweep, row in enumerate(uniforms):
        noise = max(1 - 2 * weights @ covariances + weights @ gram @ weights, _LEAST_NOISE) / worth
        variance = 1 / (1 / noise + 1 / _SLAB**2)
        spread = np.sqrt(variance)
        for head, uniform in enumerate(row):
            mean = variance / noise * (covariances[head] - gram[head] @ weights + weights[head])
            log_positive = log_ndtr(mean / spread)
            log_factor = np.log(2 * spread / _SLAB) + mean**2 / (2 * variance) + log_positive
            used = expit(prior_odds[head] + log_factor)
            if sweep >= WARM_UP:
                hazard = np.exp(-(mean**2) / (2 * variance) - log_positive) / np.sqrt(2 * np.pi)
                sums[head] += used * (mean + spread * hazard)
            drawn = mean - spread * ndtri_exp(log_positive + np.log(uniform / used)) if uniform < used else 0
            weights[head] = drawn
    return sums / (len(uniforms) - WARM_UP)


def weigh_predictions(
    feature_set: FeatureSet, offered: Mapping[str, Candidate], training: Training
) -> tuple[Stack, Array]:
    """The stack of the candidates that matter, and its held-out predictions of the targets."""
    targets = training.targets
    assert targets is not None
    mean_alone = Stack(FeatureSet(), targets.shape[1], {}, {}, "the mean alone"), np.zeros(targets.shape)
    size = np.linalg.norm(targets)
    spreads = {name: np.linalg.norm(candidate.held_out) / size for name, candidate in offered.items()}
    candidates = {name: offered[name] for name, spread in spreads.items() if spread > _LEAST_SPREAD}
    if not candidates:
        return mean_alone
    lengths = np.array([spreads[name] for name in candidates])
    held_out = np.column_stack([candidate.held_out.ravel() for candidate in candidates.values()])
    worth = TEMPERING * targets.shape[1] * np.sqrt(training.groups * len(targets))
    uniforms = np.column_stack([uniforms_of(name) for name in candidates])
    chances = chances_of_use(list(candidates.values()))
    parts = _gibbs(held_out / (size * lengths), targets.ravel() / size, chances, worth, uniforms)
    stack = stack_of(feature_set, targets.shape[1], candidates, parts / lengths, parts)
    predicted = sum(
        (weight * offered[name].held_out for name, weight in stack.weights.items()), mean_alone[1]
    )
    explained = 1 - ((targets - predicted) ** 2).sum() / size**2
    if training.preparation.windows_differ and len(targets) * explained < _LEAST_EXPLAINED:
        return mean_alone
    return stack, predicted
