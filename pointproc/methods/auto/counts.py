"""Heads on counts: each class's rate of points, or of each type among them, shrunk towards no difference."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.feature_set import FeatureValues
from pointproc.methods.auto.pooling import pooled_posterior
from pointproc.methods.auto.stack import MARKS_PRIOR, Candidate, Head
from pointproc.methods.training import Training

# How far a class's log rate may lie from the pooled one: not at all, or from 3% to sevenfold.
_SPREADS = np.append(0, np.geomspace(0.03, 2, 12))
_NO_DIFFERENCE = 0.3  # the prior probability of the first
_LEAST_RATIO = 0.02  # so that one point of a type that a class never showed does not rule it out
_POOLED_FREEDOM = 2  # each type's dispersion starts from that of all types, with so many degrees of freedom
_LEAST_EXPECTED = 1e-9
_OVERDISPERSED = 1.7  # ten Poisson patterns pass this one time in ten, and forty hardly ever


def _counts_and_exposures(counts: Counts, by_type: bool) -> tuple[Array, Array]:
    """Shapes (patterns, types) and (patterns,). Without types there is one column, exposed by volume."""
    if by_type:
        return counts.by_type, counts.by_type.sum(axis=1)
    return counts.patterns.counts[:, None], counts.patterns.volumes


@dataclass(frozen=True)
class RateHead(Head):
    """Quasi-Poisson counts: Σ (count × log ratio − exposure × pooled × (ratio − 1)) / dispersion.

    Attributes:
        pooled: Each type's rate over all classes.
        ratios: Each class's rate over that, shape (classes, types).
        dispersions: How much more than Poisson's each type's counts vary within a class.
    """

    by_type: bool
    pooled: Array
    ratios: Array
    dispersions: Array

    def scores(self, values: FeatureValues) -> Array:
        return self.of_counts(*_counts_and_exposures(values.counts, self.by_type))

    def of_counts(self, counts: Array, exposures: Array) -> Array:
        expected = np.outer(exposures, (self.ratios - 1) @ (self.pooled / self.dispersions))
        return (counts / self.dispersions) @ np.log(self.ratios).T - expected


def _dispersions(counts: Array, fitted: Array, classes_seen: Array) -> Array:
    """Pearson's statistic for each type, over its degrees of freedom; at least Poisson's."""
    misfit = ((counts - fitted) ** 2 / np.maximum(fitted, _LEAST_EXPECTED)).sum(axis=0)
    freedom = np.maximum((fitted > 0).sum(axis=0) - classes_seen, 0)
    overall = (misfit.sum() + 1) / (freedom.sum() + 1)
    return np.maximum((misfit + _POOLED_FREEDOM * overall) / (freedom + _POOLED_FREEDOM), 1)


def _shrunk_ratios(seen: Array, expected: Array, dispersions: Array) -> Array:
    """The posterior mean of seen / expected, under a Gaussian prior about 1 whose spread is averaged over."""
    signal = _SPREADS[:, None, None] ** 2 * expected / dispersions  # over the noise, in variance
    kept = signal / (1 + signal)
    squares = (seen - expected) ** 2 / (expected * dispersions)
    free = 1 - 1 / len(seen)  # the classes' departures from the pooled rate sum to 0
    evidence = 0.5 * (kept * squares - np.log1p(signal) * free).sum(axis=1).T
    prior = np.where(_SPREADS > 0, (1 - _NO_DIFFERENCE) / (len(_SPREADS) - 1), _NO_DIFFERENCE)
    mean_kept = np.einsum("ts,sct->ct", pooled_posterior(evidence, prior), kept)
    return np.maximum(1 + mean_kept * (seen / expected - 1), _LEAST_RATIO)


def _fit(counts: Array, exposures: Array, indicators: Array, by_type: bool) -> RateHead:
    seen = indicators.T @ counts
    exposed = np.maximum(indicators.T @ exposures, TINY)
    pooled = seen.sum(axis=0) / exposed.sum()
    fitted = indicators @ (seen / exposed[:, None]) * exposures[:, None]
    dispersions = _dispersions(counts, fitted, (seen > 0).sum(axis=0))
    expected = np.maximum(np.outer(exposed, pooled), _LEAST_EXPECTED)
    return RateHead(by_type, pooled, _shrunk_ratios(seen, expected, dispersions), dispersions)


def fit_rates(counts: Counts, training: Training, by_type: bool) -> RateHead:
    """The types' shares of the points, or the points' density in the window."""
    return _fit(*_counts_and_exposures(counts, by_type), training.indicators, by_type)


def _held_out(counts: Counts, training: Training, by_type: bool) -> Array:
    table, exposures = _counts_and_exposures(counts, by_type)
    indicators = training.indicators
    scores = np.zeros(indicators.shape)
    for fold in training.folds:
        without = _fit(table[~fold], exposures[~fold], indicators[~fold], by_type)
        scores[fold] = without.of_counts(table[fold], exposures[fold])
    return scores


def count_candidates(counts: Counts, training: Training) -> dict[str, Candidate]:
    """The density of the points, and the shares of any types."""

    def fitted(by_type: bool) -> tuple[RateHead, Array]:
        return fit_rates(counts, training, by_type), _held_out(counts, training, by_type)

    head, held_out = fitted(by_type=False)
    varies = bool(head.dispersions[0] > _OVERDISPERSED)
    found = {
        "count": Candidate(head, held_out, "the number of points", is_likelihood=True, overdispersed=varies)
    }
    if counts.types is not None:
        found["type-shares"] = Candidate(*fitted(by_type=True), "the types' shares", prior=MARKS_PRIOR)
    return found
