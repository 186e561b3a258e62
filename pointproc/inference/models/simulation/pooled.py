"""Many patterns' posterior, by indirect inference (Gouriéroux, Monfort and Renault 1993).

One pattern's estimate leans towards the prior, and averaging does not remove that. So the parameters sought
are those under which the summaries' expectation is their observed mean. New simulations near the answer give
that expectation as a quadratic, and the summaries' covariance about it.
"""

import contextlib
from functools import partial

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Runner
from pointproc.inference.models.posterior import importance_draws
from pointproc.inference.models.simulation.design import Design, stacked
from pointproc.inference.models.simulation.single import local_posterior
from pointproc.inference.models.simulation.table import Regression, Table

_ROUNDS = (3, 3, 8)  # tasks in each
_DRAWS_A_TASK = 200
_WIDENING = 2.0  # of the posterior's spread, for the next round's simulations
_LEAST_SPREAD = 0.5  # of one pattern's posterior: within less, noise would hide the slopes
_TRUSTED = 4.0  # standard deviations of those simulations, beyond which the quadratic is not relied on
_LEAST_FOR_SPREAD = 15  # patterns, from which their own scatter is used where it exceeds the model's


def _simulate(design: Design, regression: Regression, task: tuple[Array, int]) -> tuple[Array, Array]:
    coordinates, features = design.simulate(task[0], np.random.default_rng(task[1]))
    return coordinates, regression.summaries(features)


def _near(design: Design, mean: Array, covariance: Array, n: int, rng: np.random.Generator) -> Array:
    """Normal draws, reflected into the box; less any that the class refuses."""
    space = design.space
    drawn = rng.multivariate_normal(mean, covariance, n, method="eigh")
    drawn = space.high - np.abs(space.widths - np.abs(drawn - space.low))
    accepted = []
    for row in space.clip(drawn):
        with contextlib.suppress(InputError):
            design.process(row)
            accepted.append(row)
    return np.array(accepted)


class _Surrogate:
    """The normal likelihood of the summaries' weighted mean."""

    def __init__(self, coordinates: Array, simulated: Array, observed: Array, weights: Array) -> None:
        self._centre = coordinates.mean(axis=0)
        self._whitening = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(coordinates.T)))).T
        terms = self._terms(coordinates)
        self._inverse = np.linalg.pinv(terms.T @ terms)
        self._coefficients = self._inverse @ terms.T @ simulated
        residuals = simulated - terms @ self._coefficients
        covariance = residuals.T @ residuals / (len(terms) - terms.shape[1])
        covariance += np.diag(1e-4 * np.diag(covariance) + 1e-12)
        self._mean = weights @ observed
        self._share = float(weights @ weights)
        if len(observed) >= _LEAST_FOR_SPREAD:
            excess = np.sqrt(np.maximum(weights @ (observed - self._mean) ** 2 / np.diag(covariance), 1))
            covariance *= np.outer(excess, excess)
        self._precision = np.linalg.inv(covariance)

    def _scores(self, coordinates: Array) -> Array:
        return (coordinates - self._centre) @ self._whitening

    def _terms(self, coordinates: Array) -> Array:
        scores = self._scores(coordinates)
        first, second = np.triu_indices(scores.shape[1])
        return np.column_stack([np.ones(len(scores)), scores, scores[:, first] * scores[:, second]])

    def __call__(self, coordinates: Array) -> Array:
        terms = self._terms(coordinates)
        misses = self._mean - terms @ self._coefficients
        variances = self._share + ((terms @ self._inverse) * terms).sum(axis=1)
        squares = ((misses @ self._precision) * misses).sum(axis=1)
        beyond = np.maximum(np.linalg.norm(self._scores(coordinates), axis=1) - _TRUSTED, 0)
        return -0.5 * (squares / variances + len(self._mean) * np.log(variances)) - 100 * beyond**2


def pooled_posterior(
    design: Design, table: Table, summaries: Array, volumes: Array, runner: Runner, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The posterior's mean and draws, given each pattern's summaries and the volume of its window."""
    weights = volumes / volumes.sum()
    mean, draws = local_posterior(table, design.space, weights @ summaries)
    single = np.atleast_2d(np.cov(draws.T)) + np.diag((1e-3 * design.space.widths) ** 2)
    covariance = single
    for number, tasks in enumerate(_ROUNDS, 1):
        batches = [
            (_near(design, mean, covariance, _DRAWS_A_TASK, rng), int(rng.integers(2**62)))
            for _ in range(tasks)
        ]
        stage = f"refining {design.family.name} ({number} of {len(_ROUNDS)})"
        parts = runner.map(stage, partial(_simulate, design, table.regression), batches)
        coordinates, simulated = stacked(parts)
        surrogate = _Surrogate(coordinates, simulated, summaries, weights)
        draws = importance_draws(surrogate, design.space, mean, covariance / _WIDENING**2, rng)
        mean = draws.mean(axis=0)
        covariance = _WIDENING**2 * np.atleast_2d(np.cov(draws.T)) + _LEAST_SPREAD**2 * single
    return mean, draws
