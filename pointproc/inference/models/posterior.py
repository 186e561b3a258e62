"""The mode of a likelihood over a box of parameters, and draws from its posterior under an even prior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.space import Space

LogLikelihood = Callable[[Array], Array]  # from coordinates, shape (m, parameters), to shape (m,)

DRAWS = 2000
_IMPOSSIBLE = -1e12
_PROPOSALS = 700  # in a round of importance sampling
_MOST_ROUNDS = 10
_ENOUGH = 600  # effective draws: an interval's ends are then right to about a tenth of a standard deviation
_LEAST_TO_ADAPT = 40  # effective draws, to which the weights are tempered before they move the proposal
_DEGREES = 5  # of the proposal's t law
_DEFENSIVE = 0.1  # the share of proposals that come from the prior
_PRIOR_PRECISION = 12  # of an even law on a range of width 1


class Posterior(NamedTuple):
    """The estimate and equally likely draws, in coordinates; and the greatest log-likelihood."""

    centre: Array
    draws: Array
    log_likelihood: float


def _finite(log_likelihood: LogLikelihood, coordinates: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(
            log_likelihood(coordinates), nan=_IMPOSSIBLE, neginf=_IMPOSSIBLE, posinf=_IMPOSSIBLE
        )


def maximise(log_likelihood: LogLikelihood, space: Space, starts: Array) -> tuple[Array, float]:
    """The mode and its log-likelihood, sought from the likeliest of the `starts`."""
    starts = space.clip(starts)
    values = _finite(log_likelihood, starts)
    if values.max() <= _IMPOSSIBLE:
        raise InputError("the patterns are impossible under every value of the parameters that was tried")
    scales = np.where(space.logarithmic, 1.0, space.widths)
    best = starts[values.argmax()]
    size = len(best)
    found = optimize.minimize(
        lambda shift: -_finite(log_likelihood, space.clip(best + shift * scales)[None])[0],
        np.zeros(size),
        method="Nelder-Mead",
        options={"initial_simplex": _simplex(best, scales, space), "xatol": 1e-4, "fatol": 1e-3},
    )
    return space.clip(best + found.x * scales), -float(found.fun)


def _simplex(start: Array, scales: Array, space: Space) -> Array:
    """Steps of a fifth of each scale, towards the middle of the box."""
    inward = np.where(start < (space.low + space.high) / 2, 0.2, -0.2)
    return np.vstack([np.zeros(len(scales)), np.diag(inward)])


def curvature_covariance(log_likelihood: LogLikelihood, space: Space, mode: Array) -> Array:
    """The inverse of the observed information, with the prior's precision added."""
    size = len(mode)
    steps = 1e-3 * space.widths
    covariance = np.diag(space.widths**2 / _PRIOR_PRECISION)
    for _ in range(2):  # the second pass takes steps of half a standard deviation
        centre = np.clip(mode, space.low + 2 * steps, space.high - 2 * steps)
        moves = np.diag(steps)
        sums = (moves[:, None] + moves).reshape(-1, size)
        differences = (moves[:, None] - moves).reshape(-1, size)
        values = _finite(log_likelihood, centre + np.vstack([sums, -sums, differences, -differences]))
        same, opposite = values.reshape(2, 2, size, size).sum(axis=1)
        information = (opposite - same) / (4 * np.outer(steps, steps)) * np.outer(space.widths, space.widths)
        strengths, axes = np.linalg.eigh(information)
        inverse = (axes / (strengths.clip(min=0) + _PRIOR_PRECISION)) @ axes.T
        covariance = inverse * np.outer(space.widths, space.widths)
        steps = np.minimum(0.5 / np.sqrt(np.abs(np.diag(information)) + 1), 0.05) * space.widths
    return covariance


def _effective(log_weights: Array) -> float:
    return float(1 / (special.softmax(log_weights) ** 2).sum())


class _Proposal:
    """A t law, mixed with the prior so that no part of the box is missed."""

    def __init__(self, space: Space, mean: Array, covariance: Array) -> None:
        self.space = space
        self.mean = mean
        self.root = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-30))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        shocks = rng.standard_normal((n, len(self.mean))) / np.sqrt(
            rng.chisquare(_DEGREES, (n, 1)) / _DEGREES
        )
        found = self.mean + shocks @ self.root.T
        even = round(_DEFENSIVE * n)
        found[:even] = rng.uniform(self.space.low, self.space.high, (even, len(self.mean)))
        return found[self.space.contains(found)]

    def log_density(self, coordinates: Array) -> Array:
        size = len(self.mean)
        squares = (np.linalg.solve(self.root, (coordinates - self.mean).T) ** 2).sum(axis=0)
        constant = special.gammaln((_DEGREES + size) / 2) - special.gammaln(_DEGREES / 2)
        constant -= size / 2 * np.log(_DEGREES * np.pi) + np.log(np.diag(self.root)).sum()
        student = constant - (_DEGREES + size) / 2 * np.log1p(squares / _DEGREES)
        even = -np.log(self.space.widths).sum()
        return np.logaddexp(np.log(1 - _DEFENSIVE) + student, np.log(_DEFENSIVE) + even)


def importance_draws(
    log_likelihood: LogLikelihood, space: Space, mean: Array, covariance: Array, rng: np.random.Generator
) -> Array:
    """Posterior draws by adaptive multiple importance sampling (Cornuet et al. 2012), from a first guess."""
    proposals = [_Proposal(space, mean, covariance)]
    points = np.empty((0, len(mean)))
    values = np.empty(0)
    while True:
        new = proposals[-1].draw(_PROPOSALS, rng)
        points = np.vstack([points, new])
        values = np.append(values, _finite(log_likelihood, new))
        log_weights = values - special.logsumexp([each.log_density(points) for each in proposals], axis=0)
        if _effective(log_weights) >= _ENOUGH or len(proposals) == _MOST_ROUNDS:
            break
        power = 1.0
        while _effective(power * log_weights) < _LEAST_TO_ADAPT and power > 1e-9:
            power /= 2
        weights = special.softmax(power * log_weights)
        mean = weights @ points
        proposals.append(_Proposal(space, mean, (weights * (points - mean).T) @ (points - mean)))
    ticks = (np.arange(DRAWS) + rng.random()) / DRAWS
    return points[np.minimum(special.softmax(log_weights).cumsum().searchsorted(ticks), len(points) - 1)]


def explore(
    log_likelihood: LogLikelihood, space: Space, starts: Array, costly: bool, rng: np.random.Generator
) -> Posterior:
    """The maximum-likelihood estimate, and the posterior.

    A `costly` likelihood is of so much data that the normal approximation serves, where the mode is clear of
    the box's edges.
    """
    mode, highest = maximise(log_likelihood, space, starts)
    covariance = curvature_covariance(log_likelihood, space, mode)
    margin = 6 * np.sqrt(np.diag(covariance))
    if costly and space.contains(mode - margin) and space.contains(mode + margin):
        return Posterior(mode, rng.multivariate_normal(mode, covariance, 4 * DRAWS, method="eigh"), highest)
    return Posterior(mode, importance_draws(log_likelihood, space, mode, covariance, rng), highest)
