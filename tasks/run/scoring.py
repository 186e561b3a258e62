"""Scoring one method on one replication."""

import functools
import time
from typing import Any

import numpy as np

from pointproc._types import Array, Entry
from pointproc.classifiers.base import Learner, Oracle
from pointproc.classifiers.neighbours import Neighbours
from pointproc.classifiers.points import PointRule
from pointproc.errors import InputError, located
from pointproc.inference.swept.base import Estimator
from pointproc.storage.store.replication import Replication
from pointproc.study.methods import ResolvedMethod
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.simulated_scene import SimulatedScene


def score(method: ResolvedMethod, replication: Replication) -> Entry:
    """A method's entry for one replication; each array has one row, but for `predicted`."""
    start = time.perf_counter()
    entry = _classify(method, replication) if method.task.classifies else _measure(method, replication)
    return entry | {"seconds": np.array([time.perf_counter() - start])}


def _labels_for(model: Any, labels: Array) -> Array:
    """The classes as the model is told them. A learner refuses fractions, so it gets their ranks."""
    if isinstance(model, Learner) and labels.dtype.kind == "f":
        return labels.argsort().argsort()
    return labels


def _classify(method: ResolvedMethod, replication: Replication) -> Entry:
    scene, sample = replication.scene, replication.sample
    model, classes = method.build(scene), len(scene.labels)
    labels = _labels_for(model, np.array(scene.labels))

    def stored_distances(rows: Array) -> dict[str, Any]:
        if not isinstance(model, Neighbours):
            return {}
        return {"distances": functools.partial(replication.distances, rows=rows, columns=sample.train)}

    truths = labels[sample.codes[sample.train]]
    if not isinstance(model, Oracle) or len(np.unique(truths)) == classes:
        model.fit(sample.patterns[sample.train], truths, **stored_distances(sample.train))
    tables, extras = [], {}
    for rows in [sample.test, sample.train] if method.training else [sample.test]:
        X = sample.patterns[rows]
        truth = sample.codes[rows][X.owners] if isinstance(model, PointRule) else sample.codes[rows]
        guesses = _codes_of(model, np.asarray(model.predict(X, **stored_distances(rows))), labels, len(truth))
        tables.append(np.bincount(truth * (classes + 1) + guesses, minlength=classes * (classes + 1)))
        if isinstance(scene, ObservedScene):
            chosen = model.rule_.describe() if isinstance(model, Learner) else ""
            extras = {"predicted": guesses, "chosen": np.array([chosen])}
    return {"confusion": np.reshape(tables, (1, -1, classes, classes + 1)).astype(np.int32), **extras}


def _codes_of(model: Any, predicted: Array, labels: Array, expected: int) -> Array:
    """Each prediction's position among the labels; one past the last stands for no class."""
    if predicted.shape != (expected,):
        raise InputError(f"predict returned shape {predicted.shape}, not ({expected},)")
    matches = predicted[:, None] == labels
    named = matches.any(axis=1)
    if not named.all() and not getattr(model, "abstains", False):
        raise InputError(f"predict returned {predicted[~named][0]!r}, which is not a class")
    return np.where(named, matches.argmax(axis=1), len(labels))


def _measure(method: ResolvedMethod, replication: Replication) -> Entry:
    scene, sample, values = replication.scene, replication.sample, []
    assert isinstance(scene, SimulatedScene)
    measure = method.build(scene)
    for code, process in enumerate(scene.processes):
        X, rng = sample.patterns[sample.codes == code], scene.rng(code, replication.number, purpose=1)
        with located(f"class {scene.labels[code]}"):
            if isinstance(measure, Estimator):
                values.append(measure.assess(X, process, rng))
            else:
                values.append(np.array([measure.value(X, rng), _exact(method, scene, code)]))
    return {"values": np.array([values], dtype=float)}


@functools.lru_cache(maxsize=256)
def _exact(method: ResolvedMethod, scene: SimulatedScene, code: int) -> float:
    return float(method.build(scene).exact(scene.processes[code], scene.window))
