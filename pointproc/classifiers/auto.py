"""A stack of the learned rules, weighted on held-out patterns."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.count import count_expert
from pointproc.classifiers.kernel_bayes import kernel_expert
from pointproc.classifiers.ratio import placement_expert
from pointproc.classifiers.rules import Likelihood, Rule, Training
from pointproc.classifiers.summaries import has_summaries, summaries_expert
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


@dataclass(frozen=True)
class Stack(Rule):
    weights: Mapping[str, float]
    members: Mapping[str, Likelihood]

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        scores = np.tile(log_priors, (len(X), 1))
        for name, member in self.members.items():
            scores += self.weights[name] * member.log_likelihood(X)
        return scores

    def describe(self) -> str:
        return " + ".join(self.weights) or "priors alone"


class Auto(Learner):
    """A weighted sum of the log-likelihoods of other rules, calibrated on held-out training patterns.

    It starts from `count` and the spatial part of `intensity-ratio`. `summaries` and `kernel-bayes` join
    only where they clearly improve the held-out likelihood.

    Attributes:
        weights_: The weight of each rule that it uses.
    """

    def learn(self, training: Training) -> Rule:
        experts = {"count": count_expert(training), "intensity-ratio": placement_expert(training)}
        if has_summaries(training.patterns.window):
            experts |= {"summaries": summaries_expert(training), "kernel-bayes": kernel_expert(training)}
        extras, shares = list(experts)[len(_CORE) :], np.log(np.bincount(training.codes))
        fits = {}
        for size in range(len(extras) + 1):
            for more in itertools.combinations(extras, size):
                held_out = np.array([experts[name].held_out for name in _CORE + more])
                fits[_CORE + more] = _weigh(held_out, training.codes, shares)
        team = min(fits, key=lambda team: fits[team][0])
        weights = {
            name: float(weight) for name, weight in zip(team, fits[team][1], strict=True) if weight > 0
        }
        return Stack(weights, {name: experts[name].rule for name in weights})

    @property
    def weights_(self) -> dict[str, float]:
        return dict(self._learned("weights"))
