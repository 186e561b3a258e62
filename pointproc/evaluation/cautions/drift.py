"""Classes that were recorded in blocks while the features drifted.

The statistic is the likelihood of a slow drift along the order of recording, over that of none. It is set
against shuffles within each class, so a true difference between the classes does not raise its false alarms.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Evidence
from pointproc.evaluation.observations import Observations, centred_within
from pointproc.evaluation.relabellings import Relabellings

_LEVEL = 0.04  # most of what all the cautions may spend: a drift that misleads can be faint
_SHUFFLES = 499
_MOST_RUNS = 0.4  # of the changes of class that a random order would have, for the classes to be in blocks
_LEAST_LIKENESS = 0.4  # the correlation of a numeric outcome with the one before it, to the same effect
_LEAST_OBSERVATIONS = 10
_MOST_OBSERVATIONS = 150  # more are thinned evenly, which leaves a slow drift as it is
_MOST_FEATURES = 12
_DRIFTS = (0.5, 2.0, 8.0)  # its variance over the noise's
_FREE = 1e3  # the variance of a mean that may be anything
_DENSITY_PRIOR = 0.7  # that it is the density which drifts; the other features share the rest


def _in_blocks(codes: Array) -> bool:
    changes = np.count_nonzero(np.diff(codes))
    by_chance = (len(codes) - 1) * (1 - ((np.bincount(codes) / len(codes)) ** 2).sum())
    return bool(changes <= _MOST_RUNS * by_chance)


def _is_slow(evidence: Evidence, positions: Array) -> bool:
    """Whether a numeric outcome is much like the one before it."""
    if evidence.numbers is None:
        return False
    series, _, _ = _series(evidence, positions, evidence.numbers.unit_targets)
    series = series - series.mean(axis=0)
    return bool((series[1:] * series[:-1]).sum() > _LEAST_LIKENESS * (series**2).sum())


def _log_likelihood(series: Array, covariance: Array) -> Array:
    """Of each series along the last axis, up to a constant; its scale is fitted."""
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    squares = (
        ((series.reshape(-1, len(covariance)) @ whitening.T) ** 2).sum(axis=1).reshape(series.shape[:-1])
    )
    return np.log(whitening.diagonal()).sum() - (len(covariance) - 1) / 2 * np.log(squares + TINY)


def _log_bayes_factors(series: Array, codes: Array) -> Array:
    """An Ornstein–Uhlenbeck drift, with or without a step between classes, against the step alone."""
    times = np.arange(len(codes))
    wandering = np.exp(-np.abs(times[:, None] - times) / (len(codes) / 2))
    noise = np.eye(len(codes)) + _FREE
    step = _FREE * (codes[:, None] == codes)
    drifting = [
        _log_likelihood(series, noise + drift * wandering + between)
        for drift in _DRIFTS
        for between in (0, step)
    ]
    return logsumexp(drifting, axis=0) - _log_likelihood(series, noise + step)


def _series(evidence: Evidence, positions: Array, values: Array) -> tuple[Array, Array, Array]:
    """The values and classes in order, and the strata within which they could have come in any order.

    Subjects of one class count once each. Those of several are each set against their own mean.
    """
    codes = evidence.codes[positions]
    values = values[positions]
    if evidence.subjects is None:
        return values, codes, codes
    subjects = evidence.subjects[positions]
    observations = Observations.of(codes, subjects)
    if observations.is_paired:
        return centred_within(subjects, values), codes, observations.owners
    order = np.argsort(np.unique(observations.owners, return_index=True)[1])
    return observations.means(values)[order], observations.codes[order], observations.codes[order]


def drift_across_blocks(evidence: Evidence) -> Iterator[str]:
    order = evidence.order
    if order is None:
        return
    _, codes, _ = _series(evidence, order.positions, np.zeros((len(order.positions), 1)))
    if len(codes) < _LEAST_OBSERVATIONS or not (_in_blocks(codes) or _is_slow(evidence, order.positions)):
        return
    columns = np.flatnonzero(evidence.features.leading)[:_MOST_FEATURES]
    if not len(columns):
        return
    stride = 1 + (len(codes) - 1) // _MOST_OBSERVATIONS
    found = _series(evidence, order.positions, evidence.features.values[:, columns])
    values, codes, strata = (array[::stride] for array in found)

    shuffles = Relabellings(np.arange(len(codes)), strata).sample(_SHUFFLES, np.random.default_rng(0))
    series = values.T[:, np.vstack([np.arange(len(codes)), shuffles])]  # features × orders × observations
    priors = np.append(_DENSITY_PRIOR, np.full(len(columns) - 1, (1 - _DENSITY_PRIOR) / len(columns)))
    factors = _log_bayes_factors(series, codes) + np.log(priors)[:, None]
    factors -= np.maximum(np.median(factors, axis=1, keepdims=True), 0)  # a step alone can seem a drift
    total = logsumexp(factors, axis=0)
    p_value = np.mean(total >= total[0] - 1e-9)
    if p_value > _LEVEL:
        return
    where = f"(in {evidence.features.names[columns[factors[:, 0].argmax()]]}; p = {p_value:.2g})"
    if evidence.numbers:
        yield (
            f"{evidence.numbers.name} changes slowly {order.words}, and in that order the patterns drift "
            f"even apart from it {where}. Two unrelated slow series often seem related. Give a column of "
            "long blocks as --group, or test on later patterns with --train-first."
        )
    else:
        yield (
            f"The classes come in blocks {order.words}, and in that order the patterns drift even within a "
            f"class {where}. The drift alone can tell the blocks apart. If each class has several blocks or "
            "sessions, give their column as --group; if not, only interleaved recordings can settle it."
        )
