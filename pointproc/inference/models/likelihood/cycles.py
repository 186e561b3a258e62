"""A Poisson process on a line whose rate goes round a cycle of unknown period."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from pointproc._support.types import Array
from pointproc.inference.models.likelihood.records import Records
from pointproc.patterns import Patterns

_LEAST_CYCLES = 2  # in a record; fewer are a trend
_EVENTS_A_CYCLE = 2  # at least, on average; fewer are a lattice
_BINS_A_CYCLE = 16  # of the quickest one
_OVERSAMPLING = 8  # frequencies between two independent ones
_MOST_CYCLES = 10_000
_HARMONICS = np.array([1, 2])
PARAMETERS = 2 + 2 * len(_HARMONICS)  # with the rate and the period


class Cycle(NamedTuple):
    period: float
    log_likelihood: float


def fit_cycle(X: Patterns) -> Cycle:
    """The periodogram's peak, and a log-linear fit of its harmonics. The patterns share their window."""
    records = Records.of(X)
    length = float(records.lengths[0])
    cycles = int(np.clip(X.counts.mean() / _EVENTS_A_CYCLE, _LEAST_CYCLES, _MOST_CYCLES))
    bins = _BINS_A_CYCLE * cycles
    counts = np.histogram(records.times, bins, (0, length))[0]
    power = np.abs(np.fft.rfft(counts - counts.mean(), _OVERSAMPLING * bins))
    first = _OVERSAMPLING * _LEAST_CYCLES
    turns = (first + power[first : _OVERSAMPLING * cycles + 1].argmax()) / _OVERSAMPLING
    angles = 2 * np.pi * turns * np.outer((np.arange(bins) + 0.5) / bins, _HARMONICS)
    basis = np.hstack([np.cos(angles), np.sin(angles)])
    shares = counts / counts.sum()

    def loss(coefficients: Array) -> tuple[float, Array]:
        logs = basis @ coefficients
        rates = np.exp(logs - logs.max())
        return np.log(rates.mean()) + logs.max() - shares @ logs, (rates / rates.sum() - shares) @ basis

    gain = -optimize.minimize(loss, np.zeros(basis.shape[1]), jac=True).fun
    count = counts.sum()
    return Cycle(length / turns, float(count * (np.log(count / records.lengths.sum()) - 1 + gain)))
