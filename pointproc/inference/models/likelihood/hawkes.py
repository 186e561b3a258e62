"""The Hawkes process of one type."""

import itertools
from dataclasses import replace

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family
from pointproc.inference.models.likelihood.fitting import fit_by_likelihood, is_coarse
from pointproc.inference.models.likelihood.hawkes_kernels import log_likelihoods
from pointproc.inference.models.likelihood.records import Records
from pointproc.inference.models.observed import Observed
from pointproc.patterns import Patterns

_DECAY = ("decay",)
_START_BRANCHINGS = (0.1, 0.4, 0.8)
_START_DECAYS = 16
_MANY_STARTS = 5  # records, from which the use of the past's mean may show as a bias


class HawkesLikelihood:
    """Exact but for the past, whose excitation is taken at its mean, which keeps it smooth."""

    def __init__(self, X: Patterns) -> None:
        self.records = Records.of(X)

    def __call__(self, rate: float, branching: float, decay: float) -> Array:
        times, _, offsets, lengths = self.records
        return log_likelihoods(times, offsets, lengths, float(rate), float(branching), float(decay))


def fit_hawkes(family: Family, observed: Observed, rng: np.random.Generator) -> Estimate:
    window = observed.largest_window
    space = family.space(window, observed.density * window.volume)
    tried = {"rate": [np.log(observed.density)], "branching": _START_BRANCHINGS}
    axes = [
        tried.get(name, np.linspace(low, high, _START_DECAYS))
        for name, low, high in zip(space.names, space.low, space.high, strict=True)
    ]
    starts = np.array(list(itertools.product(*axes)))
    biased = is_coarse(observed) or len(observed.patterns) >= _MANY_STARTS
    family.cls(**family.fixed, **space.named(space.clip(starts[0])))  # which refuses a bad fixed value
    estimate = fit_by_likelihood(family, observed, rng, HawkesLikelihood, space, starts, biased)
    if _DECAY not in estimate.values or estimate.intervals.get(("branching",), (1, 1))[0] > 0:
        return estimate
    # If perhaps nothing is triggered, the delay could be anything.
    unidentified = tuple(dict.fromkeys([*estimate.unidentified, _DECAY]))
    return replace(estimate, intervals={**estimate.intervals, _DECAY: (0, np.inf)}, unidentified=unidentified)
