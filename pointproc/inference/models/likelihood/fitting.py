"""Fits a family by a likelihood that it has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Estimate, Family, from_draws
from pointproc.inference.models.observed import Observed, by_window, record
from pointproc.inference.models.posterior import LogLikelihood, Posterior, explore, maximise
from pointproc.inference.models.space import Space
from pointproc.patterns import Patterns
from pointproc.processes.base import Process

# Given patterns, the function from a process's arguments to each one's log-likelihood.
Likelihood = Callable[[Patterns], Callable[..., Array]]

_COSTLY = 3000  # points
_TRIAL_STARTS = 40
_CORRECTIONS = (4, 4, 12)  # replicates of the data in each round of correcting a bias
_MOST_SIMULATED = 60_000  # points in a round
_SCORE_STEP = 0.1  # of the posterior's standard deviation


def own_likelihood(family: Family, X: Patterns) -> Callable[..., Array]:
    """That of the class's own `log_likelihood`."""
    groups = list(by_window(X).values())

    def each(**arguments: float) -> Array:
        try:
            process = family.cls(**arguments)
        except InputError:
            return np.full(len(X), -np.inf)
        return np.concatenate([process.log_likelihood(group) for group in groups])

    return each


def total(likelihood: Likelihood, family: Family, space: Space, X: Patterns) -> LogLikelihood:
    each = likelihood(X)
    return lambda rows: np.array([each(**family.fixed, **space.named(row)).sum() for row in rows])


def _scores(
    likelihood: Likelihood, family: Family, space: Space, centre: Array, steps: Array, X: Patterns
) -> Array:
    """The gradient of each pattern's log-likelihood, up to a factor for each parameter."""
    each = likelihood(X)
    columns = []
    for step in np.diag(steps):
        with np.errstate(all="ignore"):
            above, below = (
                each(**family.fixed, **space.named(space.clip(centre + way * step))) for way in (1, -1)
            )
            columns.append(np.nan_to_num(above - below, posinf=0, neginf=0))
    return np.column_stack(columns)


def simulated_like(
    observed: Observed, process: Process, wanted: int, rng: np.random.Generator
) -> tuple[list[Patterns], int]:
    """Replicates of the data, window by window and recorded alike; and how many. Large data get fewer."""
    replicates = int(np.clip(_MOST_SIMULATED // observed.count, 1, wanted))
    drawn = [
        record(process, window, replicates * len(part), observed.steps, rng)
        for window, part in by_window(observed.patterns).items()
    ]
    return drawn, replicates


def _corrected(
    posterior: Posterior,
    likelihood: Likelihood,
    family: Family,
    space: Space,
    observed: Observed,
    seed: Array,
) -> Posterior:
    """Move the estimate until patterns drawn from it, and recorded as the data were, give the data's mode.

    That removes the bias of rounding or of an approximate likelihood (Kuk 1995). The posterior moves with it,
    and widens by the simulations' error and by half of the move.
    """
    rng = np.random.default_rng(seed)
    centre = posterior.centre
    replicates = 1
    for wanted in _CORRECTIONS:
        process = family.cls(**family.fixed, **space.named(centre))
        drawn, replicates = simulated_like(observed, process, wanted, rng)
        parts = [total(likelihood, family, space, part) for part in drawn]
        mode, _ = maximise(partial(_summed, parts), space, np.array([centre, posterior.centre]))
        centre = space.clip(centre + posterior.centre - mode)
    move = centre - posterior.centre
    deviations = (posterior.draws - posterior.centre) * np.sqrt(1 + 1 / replicates)
    doubt = 0.5 * move * rng.standard_normal((len(deviations), 1))
    return posterior._replace(centre=centre, draws=space.clip(centre + deviations + doubt))


def _summed(parts: list[LogLikelihood], rows: Array) -> Array:
    return np.sum([part(rows) for part in parts], axis=0)


def fit_by_likelihood(
    family: Family,
    observed: Observed,
    rng: np.random.Generator,
    likelihood: Likelihood,
    space: Space,
    starts: Array | None = None,
    biased: bool = False,
) -> Estimate:
    """`starts` are coordinates to search from. If the mode is `biased`, simulations correct it."""
    if starts is None:
        starts = rng.uniform(space.low, space.high, (_TRIAL_STARTS * len(space.names), len(space.names)))
    function = total(likelihood, family, space, observed.patterns)
    posterior = explore(function, space, starts, observed.count >= _COSTLY, rng)
    steps = _SCORE_STEP * posterior.draws.std(axis=0)
    if biased:
        posterior = _corrected(posterior, likelihood, family, space, observed, rng.integers(2**62, size=1))
    estimate = from_draws(
        family, observed.largest_window, "likelihood", space, posterior.centre, posterior.draws
    )
    return replace(
        estimate,
        statistics=partial(_scores, likelihood, family, space, posterior.centre, steps),
        log_likelihood=posterior.log_likelihood,
    )


def is_coarse(observed: Observed, least: float = 0.02) -> bool:
    """Whether rounding is to at least so many mean spacings, and so may bias a likelihood."""
    return bool(observed.steps.max() >= least * observed.density ** (-1 / observed.patterns.frame.dim))
