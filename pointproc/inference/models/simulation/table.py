"""Simulations from the prior, and the regression of parameters on their features (Vihrs 2022).

A table depends on its design alone, so it is kept for later patterns, and their order changes no result.
"""

import threading
import warnings
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Runner
from pointproc.inference.models.simulation.design import Design, is_near, stacked
from pointproc.inference.models.simulation.features import DENSITY, DIRECT

_TASKS = 42
_TASKS_IF_LARGE = 26  # patterns that cost more to simulate are also more telling
_LARGE = 500  # points
_DRAWS_A_TASK = 250
_LEAST_USABLE = 1000
_FOLDS = 3
_LAYERS = (64, 64, 48)
_SCHEDULE = ((3e-3, 20), (1e-3, 7), (2e-4, 3))  # learning rates, and the passes over the table at each
_BATCH = 128
_WEIGHT_DECAY = 0.01
_LEAST_GAIN = 0.9
_MOST_SCORE = 6.0  # standard deviations, at which a feature is cut off

_TABLES: LRUCache[Design, "Table"] = LRUCache(maxsize=32)
_LOCK = threading.Lock()
_TRAINING = threading.Lock()  # it changes settings of the whole process, and threads would gain little


class Network(NamedTuple):
    """The weights and biases of a multilayer perceptron with rectified linear units."""

    weights: list[Array]
    biases: list[Array]

    def __call__(self, inputs: Array) -> Array:
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            inputs = np.maximum(inputs @ weights + biases, 0)
        return inputs @ self.weights[-1] + self.biases[-1]


@dataclass(frozen=True)
class Scaling:
    mean: Array
    spread: Array

    @classmethod
    def of(cls, rows: Array) -> "Scaling":
        return cls(rows.mean(axis=0), rows.std(axis=0) + 1e-3)

    def apply(self, rows: Array) -> Array:
        return np.clip((rows - self.mean) / self.spread, -_MOST_SCORE, _MOST_SCORE).astype(np.float32)

    def undo(self, scores: Array) -> Array:
        return self.mean + self.spread * scores


@dataclass(frozen=True)
class Regression:
    """The mean of some networks' estimates of the coordinates."""

    networks: list[Network]
    inputs: Scaling
    outputs: Scaling

    def summaries(self, features: Array) -> Array:
        """For each row, the estimates and then the direct features."""
        scores = self.inputs.apply(features)
        estimates = self.outputs.undo(np.mean([network(scores) for network in self.networks], axis=0))
        return np.hstack([estimates, features[:, :DIRECT]])


@dataclass(frozen=True)
class Table:
    """Each simulation's true coordinates, and its summaries by a network that did not learn from it.

    The mean of the networks errs less than one does: for each coordinate, `gains` times as much.
    """

    regression: Regression
    coordinates: Array
    summaries: Array
    gains: Array


def _simulate(design: Design, task: int) -> tuple[Array, Array]:
    rng = np.random.default_rng([task, _DRAWS_A_TASK])
    return design.simulate_prior(_DRAWS_A_TASK, rng)


def _train(inputs: Array, outputs: Array, fold: int) -> Network:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from threadpoolctl import threadpool_limits

    rows = np.arange(len(inputs)) % _FOLDS != fold
    model = MLPRegressor(
        hidden_layer_sizes=_LAYERS, alpha=_WEIGHT_DECAY, batch_size=_BATCH, warm_start=True, random_state=fold
    )
    targets = outputs[rows] if outputs.shape[1] > 1 else outputs[rows, 0]
    with _TRAINING, warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("error", "Training interrupted")
        for rate, passes in _SCHEDULE:
            model.set_params(learning_rate_init=rate, max_iter=passes, n_iter_no_change=1000)
            try:
                model.fit(inputs[rows], targets)
            except UserWarning:  # scikit-learn swallows Ctrl-C, and would leave the network half trained
                raise KeyboardInterrupt from None
    return Network(model.coefs_, model.intercepts_)


def _build(design: Design, runner: Runner) -> Table:
    name = design.family.name
    tasks = _TASKS_IF_LARGE if design.density * design.window.volume > _LARGE else _TASKS
    parts = runner.map(f"simulating {name}", partial(_simulate, design), range(tasks))
    coordinates, features = stacked(parts)
    if len(coordinates) < _LEAST_USABLE:
        raise InputError(f"most of the ranges of {name} give far more points than were seen; narrow them")
    inputs = Scaling.of(features)
    outputs = Scaling.of(coordinates)
    scores = inputs.apply(features)
    networks = runner.map(
        f"learning {name}", partial(_train, scores, outputs.apply(coordinates)), range(_FOLDS)
    )
    estimates = np.array([outputs.undo(network(scores)) for network in networks])
    rows = np.arange(len(coordinates))
    held_out = estimates[rows % _FOLDS, rows]
    averaged_away = estimates.var(axis=0).mean(axis=0) / ((held_out - coordinates) ** 2).mean(axis=0)
    gains = np.sqrt(np.maximum(1 - averaged_away, _LEAST_GAIN**2))
    summaries = np.hstack([held_out, features[:, :DIRECT]])
    fair = is_near(features[:, DENSITY])  # for other counts, the design leaves out part of the prior
    if fair.sum() >= _LEAST_USABLE:
        coordinates, summaries = coordinates[fair], summaries[fair]
    return Table(Regression(networks, inputs, outputs), coordinates, summaries, gains)


def table_for(design: Design, runner: Runner) -> Table:
    """The design's table, which is made if it is not at hand."""
    with _LOCK:
        if design not in _TABLES:
            _TABLES[design] = _build(design, runner)
        return _TABLES[design]
