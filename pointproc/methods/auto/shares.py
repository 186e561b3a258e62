"""Each class's rate of points in a window, or of types among points, shrunk towards no difference."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.methods.auto.lens import View
from pointproc.methods.auto.stack import OF_MARKS, Expert, Member
from pointproc.methods.training import Training

_SPREADS = np.append(0, np.geomspace(0.03, 2, 12))  # of a class's log rate about the pooled one
_LEAST_RATIO = 0.02


def _tallies(view: View, by_type: bool) -> tuple[Array, Array]:
    """The counts, shape (patterns, kinds), and what they are a share of."""
    if by_type:
        return view.type_counts, view.type_counts.sum(axis=1)
    return view.patterns.counts[:, None], view.patterns.volumes


def pooled_posterior(evidence: Array, prior: Array) -> Array:
    """Each row's posterior over hypotheses, given its log evidence for each.

    The rows teach each other which hypotheses are common: the prior is refitted to them, counting as two
    more.
    """
    shared = prior
    for _ in range(10 if len(evidence) > 1 else 0):
        shared = softmax(evidence + np.log(shared), axis=1).sum(axis=0) + 2 * prior
    return softmax(evidence + np.log(shared), axis=1)


@dataclass(frozen=True)
class Rates(Member):
    """Quasi-Poisson counts.

    Attributes:
        pooled: Each kind's rate over all classes.
        ratios: Each class's rate over that, shape (classes, kinds).
        dispersions: How much more than Poisson's each kind's counts vary within a class.
    """

    by_type: bool
    pooled: Array
    ratios: Array
    dispersions: Array

    def scores(self, view: View) -> Array:
        return self.of_counts(*_tallies(view, self.by_type))

    def of_counts(self, counts: Array, exposures: Array) -> Array:
        expected = np.outer(exposures, (self.ratios - 1) @ (self.pooled / self.dispersions))
        return (counts / self.dispersions) @ np.log(self.ratios).T - expected


def _fit(counts: Array, exposures: Array, members: Array, by_type: bool) -> Rates:
    seen, exposed = members.T @ counts, np.maximum(members.T @ exposures, 1e-300)
    pooled = seen.sum(axis=0) / exposed.sum()
    fitted = members @ (seen / exposed[:, None]) * exposures[:, None]
    misfit = ((counts - fitted) ** 2 / np.maximum(fitted, 1e-9)).sum(axis=0)
    freedom = np.maximum((fitted > 0).sum(axis=0) - (seen > 0).sum(axis=0), 0)
    typical = (misfit.sum() + 1) / (freedom.sum() + 1)
    dispersions = np.maximum((misfit + 2 * typical) / (freedom + 2), 1)

    expected = np.maximum(np.outer(exposed, pooled), 1e-9)
    signal = _SPREADS[:, None, None] ** 2 * expected / dispersions
    gains, squares = signal / (1 + signal), (seen - expected) ** 2 / (expected * dispersions)
    evidence = 0.5 * (gains * squares - np.log1p(signal) * (1 - 1 / len(seen))).sum(axis=1).T
    prior = np.where(_SPREADS > 0, 0.7 / (len(_SPREADS) - 1), 0.3)
    gain = np.einsum("ks,sck->ck", pooled_posterior(evidence, prior), gains)
    return Rates(by_type, pooled, np.maximum(1 + gain * (seen / expected - 1), _LEAST_RATIO), dispersions)


def fit_rates(view: View, training: Training, by_type: bool) -> Rates:
    """The types' shares of the points, or the points' density in the window."""
    return _fit(*_tallies(view, by_type), training.members, by_type)


def _rates_expert(view: View, training: Training, by_type: bool) -> Expert:
    (counts, exposures), members = _tallies(view, by_type), training.members
    held_out = np.zeros(members.shape)
    for fold in training.folds:
        without = _fit(counts[~fold], exposures[~fold], members[~fold], by_type)
        held_out[fold] = without.of_counts(counts[fold], exposures[fold])
    words = "the types' shares" if by_type else "the number of points"
    return Expert(
        words, _fit(counts, exposures, members, by_type), held_out, trusted=not by_type, breadth=OF_MARKS
    )


def rate_experts(view: View, training: Training) -> dict[str, Expert]:
    """The density of the points, and the shares of any types."""
    experts = {"count": _rates_expert(view, training, by_type=False)}
    if view.lens.types is not None:
        experts["type-shares"] = _rates_expert(view, training, by_type=True)
    return experts
