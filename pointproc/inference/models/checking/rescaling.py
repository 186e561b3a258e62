"""Time rescaling (Brown et al. 2002): under the true process, the compensator's steps are exponential."""

from functools import singledispatch

import numpy as np
from scipy import special

from pointproc._support.types import Array
from pointproc.inference.models.likelihood.hawkes_kernels import traces
from pointproc.inference.models.likelihood.records import Records
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, type_codes
from pointproc.processes.hawkes import Hawkes
from pointproc.processes.mixtures import Typed
from pointproc.processes.poisson import Poisson
from pointproc.processes.renewal import Renewal
from pointproc.processes.time_rescaled import TimeRescaled, in_operational_time

# Gaps as their quantiles under the process, in the order of each record and type; and the record of each.
Quantiles = tuple[Array, Array]


@singledispatch
def rescaled_gaps(process: Process, X: Patterns) -> Quantiles | None:
    """Of records in one interval; None for a process whose conditional intensity is not known."""
    return None


def _joined(parts: list[Quantiles]) -> Quantiles:
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


@rescaled_gaps.register
def _poisson(process: Poisson, X: Patterns) -> Quantiles | None:
    if not process.mean_count(X.window):
        return None
    steps, owners = Records.of(in_operational_time(X, process.intensity)).gaps()
    return -np.expm1(-steps), owners


@rescaled_gaps.register
def _renewal(process: Renewal, X: Patterns) -> Quantiles:
    gaps, owners = Records.of(X).gaps()
    scores = process.gap_scores(gaps)
    rho = process.correlation
    shocks = (scores[1:] - rho * scores[:-1]) / np.sqrt(1 - rho**2)
    scores[1:] = np.where(owners[1:] == owners[:-1], shocks, scores[1:])
    return special.ndtr(scores), owners


@rescaled_gaps.register
def _hawkes(process: Hawkes, X: Patterns) -> Quantiles:
    records = Records.of(X, process.types)
    rates, baselines, offspring = process.as_arrays()
    integrals = traces(*records, rates, float(process.decay))[1]
    owners = records.owners
    parts = []
    for code, baseline in enumerate(baselines):
        own = records.codes == code
        steps = np.diff(baseline * records.times[own] + integrals[own] @ offspring[:, code])
        within = np.diff(owners[own]) == 0
        parts.append((-np.expm1(-steps[within]), owners[own][1:][within]))
    return _joined(parts)


@rescaled_gaps.register
def _typed(process: Typed, X: Patterns) -> Quantiles | None:
    codes = type_codes(X, process.types)
    named = {str(name): part for name, part in process.processes.items()}
    parts = [
        rescaled_gaps(named[name], X.keep_points(codes == code, X.window))
        for code, name in enumerate(process.types)
    ]
    known = [part for part in parts if part is not None]
    return _joined(known) if known else None


@rescaled_gaps.register
def _time_rescaled(process: TimeRescaled, X: Patterns) -> Quantiles | None:
    return rescaled_gaps(process.process, in_operational_time(X, process.speed))
