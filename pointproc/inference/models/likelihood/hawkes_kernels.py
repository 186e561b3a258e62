"""Passes over sorted records for the Hawkes process. The unseen past excites by its mean."""

import numpy as np

from pointproc._support.jit import jit
from pointproc._support.types import Array


@jit
def log_likelihoods(
    times: Array, offsets: Array, lengths: Array, rate: float, branching: float, decay: float
) -> Array:
    """Of each record, for one type."""
    found = np.empty(len(lengths))
    baseline = rate * (1 - branching)
    for record in range(len(lengths)):
        trace = rate
        last = 0.0
        total = 0.0
        for i in range(offsets[record], offsets[record + 1]):
            trace *= np.exp(-decay * (times[i] - last))
            total += np.log(baseline + branching * trace)
            trace += decay
            last = times[i]
        left = trace * np.exp(-decay * (lengths[record] - last))
        spent = offsets[record + 1] - offsets[record] + (rate - left) / decay
        found[record] = total - baseline * lengths[record] - branching * spent
    return found


@jit
def traces(
    times: Array, codes: Array, offsets: Array, lengths: Array, rates: Array, decay: float
) -> tuple[Array, Array, Array]:
    """Each type's trace, Σ decay · exp(−decay · age), just before each event; its integral from the record's
    start up to each event; and its integral over all the records.
    """
    before = np.empty((len(times), len(rates)))
    integrals = np.empty((len(times), len(rates)))
    totals = np.zeros(len(rates))
    for record in range(len(lengths)):
        trace = rates.copy()
        integral = np.zeros(len(rates))
        last = 0.0
        for i in range(offsets[record], offsets[record + 1]):
            lost = -np.expm1(-decay * (times[i] - last))
            for k in range(len(rates)):
                integral[k] += trace[k] * lost / decay
                trace[k] *= 1 - lost
                before[i, k] = trace[k]
                integrals[i, k] = integral[k]
            trace[codes[i]] += decay
            last = times[i]
        totals += integral - trace * np.expm1(-decay * (lengths[record] - last)) / decay
    return before, integrals, totals
