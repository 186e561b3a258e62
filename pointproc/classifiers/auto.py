"""A stack of the learned rules, weighted on held-out patterns."""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from pointproc._types import Array
from pointproc.classifiers.base import Learner, Priors
from pointproc.classifiers.count import Count
from pointproc.classifiers.expert import Expert
from pointproc.classifiers.kernel_bayes import KernelBayes
from pointproc.classifiers.ratio import Shape
from pointproc.classifiers.summaries import Summaries, has_summaries
from pointproc.patterns import Patterns

_CORE = ("count", "intensity-ratio")  # with weights of 1, their sum is the Poisson log-likelihood
_ENTRY = 4.0  # the held-out log-likelihood that any other rule must add
_TRUST = 0.3  # the scale of the heavy-tailed prior that holds the core's weights near 1


def _weigh(scores: Array, codes: Array, offsets: Array) -> tuple[float, Array]:
    """The penalised loss and best weights ≥ 0 for held-out scores (experts, patterns, classes)."""
    truth, core = np.eye(scores.shape[2])[codes], np.arange(len(scores)) < len(_CORE)
    units = np.maximum(scores.std(axis=2).mean(axis=1), 1)  # keeps the search well scaled

    def loss(scaled: Array) -> tuple[float, Array]:
        weights = scaled / units
        logs = log_softmax(offsets + np.tensordot(weights, scores, 1), axis=1)
        slope = np.tensordot(scores, np.exp(logs) - truth, 2)
        off = weights - 1
        penalty = np.where(core, np.log1p((off / _TRUST) ** 2), _ENTRY + weights**2 / 2)
        slope += np.where(core, 2 * off / (_TRUST**2 + off**2), weights)
        return float(penalty.sum() - (logs * truth).sum()), slope / units

    starts = [core * units, np.full(len(scores), 0.1)]
    fits = [
        minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(scores))
        for start in starts
    ]
    best = min(fits, key=lambda fit: fit.fun)
    return float(best.fun), best.x / units


class Auto(Learner):
    """A weighted sum of the log-likelihoods of other rules, calibrated on held-out training patterns.

    It starts from `count` and the spatial part of `intensity-ratio`. `summaries` and `kernel-bayes` join
    only where they clearly improve the held-out likelihood.

    Attributes:
        weights_: The weight of each rule that it uses.
    """

    def __init__(self, priors: Priors = None) -> None:
        self.priors = priors

    def _fit(self, X: Patterns, codes: Array) -> None:
        experts: dict[str, Expert] = {"count": Count(), "intensity-ratio": Shape()}
        if has_summaries(X.window):
            experts |= {"summaries": Summaries(), "kernel-bayes": KernelBayes()}
        held_out = {name: expert.fit(X, codes).held_out_ for name, expert in experts.items()}
        extras, shares = list(experts)[len(_CORE) :], np.log(np.bincount(codes))
        teams = [
            _CORE + more for size in range(len(extras) + 1) for more in itertools.combinations(extras, size)
        ]
        fits = {team: _weigh(np.array([held_out[name] for name in team]), codes, shares) for team in teams}
        team = min(fits, key=lambda team: fits[team][0])
        self.weights_ = {
            name: float(weight) for name, weight in zip(team, fits[team][1], strict=True) if weight > 0
        }
        self.experts_ = {name: experts[name] for name in self.weights_}

    def _log_posterior(self, X: Patterns) -> Array:
        scores = np.tile(self.log_priors_, (len(X), 1))
        for name, expert in self.experts_.items():
            scores += self.weights_[name] * expert.log_likelihood(X)
        return scores
