"""The even Poisson process, whose estimate and interval are exact."""

from functools import partial

import numpy as np
from scipy import special

from pointproc.inference.models.estimate import Estimate, Values
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.space import TAILS
from pointproc.processes.base import Process
from pointproc.processes.poisson import Poisson

INTENSITY = ("intensity",)


def _build(values: Values) -> Process:
    return Poisson(values[INTENSITY])


def _draw(count: int, volume: float, rng: np.random.Generator) -> Process:
    """From the posterior under Jeffreys' prior."""
    return Poisson(float(rng.gamma(count + 0.5)) / volume)


def fit_poisson(observed: Observed) -> Estimate:
    """The count over the volume, with Garwood's (1936) interval."""
    count = observed.count
    volume = observed.volume
    low = special.gammaincinv(count, TAILS[0]) if count else 0.0
    high = special.gammaincinv(count + 1, TAILS[1])
    return Estimate(
        model="poisson",
        method="likelihood",
        values={INTENSITY: count / volume},
        intervals={INTENSITY: (float(low / volume), float(high / volume))},
        unidentified=(),
        build=_build,
        draw=partial(_draw, count, volume),
        complexity=1,
        log_likelihood=float(special.xlogy(count, count / volume) - count),
    )
