"""Turning a study's methods into objects, and scoring one on a replication."""

import functools
import json
import time
from typing import Any

import numpy as np

from pointproc._types import Array, Entry, Spec
from pointproc.classifiers.base import Classifier, Oracle
from pointproc.classifiers.neighbours import Neighbours
from pointproc.classifiers.points import PointRule
from pointproc.classifiers.registry import classifier_class, make_classifier
from pointproc.errors import InputError, located
from pointproc.measures import ESTIMATORS, STATISTICS, Estimator, Statistic
from pointproc.products import row_blocks
from pointproc.scenes import Scene, by_label, class_axis
from pointproc.specs import load_class, options_of, resolve, resolve_options
from pointproc.storage.contents import Replication, block_key

_MEASURES: dict[str, tuple[type, dict[str, str]]] = {
    "describe": (Statistic, STATISTICS),
    "estimate": (Estimator, ESTIMATORS),
}


def _class_of(task: str, name: str) -> type:
    if task not in _MEASURES:
        return classifier_class(name)
    base, table = _MEASURES[task]
    cls = load_class("method", name, table)
    if not issubclass(cls, base):
        raise InputError(f"{name} is not a subclass of {base.__name__}")
    return cls


def resolve_method(study: Spec, method: Spec, parameters: Spec) -> Spec:
    """Everything that a method's scores in one cell depend on, the scene aside."""
    cls: Any = _class_of(study["task"], method["type"])
    given = {name: value for name, value in method.items() if name not in ("name", "type")}
    if "priors" in study and "priors" in options_of(cls):
        given.setdefault("priors", study["priors"])
    options = resolve_options(cls, given, parameters)
    if issubclass(cls, Classifier):  # a list follows the study's order of classes, not the sorted one
        labels = class_axis(study)[1]
        for name in {"priors", "sigma"}.intersection(options):
            if isinstance(options[name], list | dict):
                values = resolve(by_label(name, options[name], labels), parameters)
                options[name] = [value for _, value in sorted(zip(labels, values, strict=True))]
    return {
        "task": study["task"],
        "type": method["type"],
        "options": options,
        "training": "training" in study,
    }


def build_method(spec: Spec, scene: Scene) -> Any:
    """A fresh classifier, statistic or estimator."""
    cls: Any = _class_of(spec["task"], spec["type"])
    options = spec["options"]
    if spec["task"] in _MEASURES:
        return cls(**options)
    if issubclass(cls, Oracle):
        if scene.observed:
            raise InputError("it needs each class's true process, which only a simulated study has")
        options = {**options, "processes": dict(zip(scene.labels, scene.processes, strict=True))}
    elif "random_state" in options_of(cls):  # or a user's own estimator would not repeat
        options = {"random_state": 0, **options}
    return make_classifier(spec["type"], **options)


def check_method(spec: Spec, scene: Scene) -> Any:
    """Build a method, refusing it if it does not suit the scene."""
    method = build_method(spec, scene)
    if spec["task"] in _MEASURES:
        for process, item in zip(scene.processes, scene.spec["classes"], strict=True):
            method.check(process, scene.window, item["test"])
        return method
    if isinstance(method, PointRule) != (spec["task"] == "label-points"):
        labelled, needed = (
            ("single points", "label-points")
            if isinstance(method, PointRule)
            else ("whole patterns", "classify")
        )
        raise InputError(f"it labels {labelled}, so it belongs in a study with task: {needed}")
    if isinstance(method, Classifier):
        method.check_priors(np.array(sorted(scene.labels)))
        method.check(scene.window)
    if not scene.observed:
        sizes = [item["train"] for item in scene.spec["classes"]]
        if min(sizes) == 0 and (spec["training"] or not isinstance(method, Oracle)):
            raise InputError("it needs training patterns of every class, but train is 0")
        if isinstance(method, Neighbours) and (method.k or 0) > sum(sizes):
            raise InputError(f"k is {method.k}, but there are only {sum(sizes)} training patterns")
    return method


def distance_blocks(method: Any, scene: Scene) -> dict[str, Spec]:
    """The blocks of distances that a method reads, by key."""
    metrics = method.base_metrics(scene.window) if isinstance(method, Neighbours) else []
    return {
        block_key(m, *rows): {"metric": m, "rows": rows} for m in metrics for rows in row_blocks(scene, m)
    }


def score(spec: Spec, replication: Replication) -> Entry:
    """A method's entry for one replication; each array has one row, but for `predicted`."""
    start = time.perf_counter()
    method = build_method(spec, replication.scene)
    entry = (
        _measure(method, spec, replication)
        if spec["task"] in _MEASURES
        else _classify(method, spec, replication)
    )
    return entry | {"seconds": np.array([time.perf_counter() - start])}


def _classify(model: Any, spec: Spec, replication: Replication) -> Entry:
    scene, sample = replication.scene, replication.sample
    labels, classes = np.array(scene.labels), len(scene.labels)

    def shared(rows: Array) -> Spec:
        if not isinstance(model, Neighbours):
            return {}
        return {"distances": functools.partial(replication.distances, rows=rows, columns=sample.train)}

    truths = labels[sample.codes[sample.train]]
    if not isinstance(model, Oracle) or len(np.unique(truths)) == classes:
        model.fit(sample.patterns[sample.train], truths, **shared(sample.train))
    tables, extras = [], {}
    for rows in (sample.test, sample.train)[: 1 + spec["training"]]:
        X = sample.patterns[rows]
        truth = sample.codes[rows][X.owners] if isinstance(model, PointRule) else sample.codes[rows]
        guesses = _codes_of(model, np.asarray(model.predict(X, **shared(rows))), labels, len(truth))
        tables.append(np.bincount(truth * (classes + 1) + guesses, minlength=classes * (classes + 1)))
        if scene.observed:
            extras = {"predicted": guesses, "chosen": np.array([describe_choice(model)])}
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


def describe_choice(model: Any) -> str:
    """What a fitted rule chose by cross-validation, in words."""
    if not isinstance(model, Classifier):
        return ""
    if hasattr(model, "weights_"):
        return " + ".join(model.weights_) or "priors alone"
    if hasattr(model, "sigma_"):
        return f"σ = {float(f'{model.sigma_[0]:.3g}'):g}"
    return f"k = {model.k_}" if hasattr(model, "k_") else ""


def _measure(measure: Any, spec: Spec, replication: Replication) -> Entry:
    scene, sample, values = replication.scene, replication.sample, []
    for code, process in enumerate(scene.processes):
        X, rng = sample.patterns[sample.codes == code], scene.rng(code, replication.number, purpose=1)
        with located(f"class {scene.labels[code]}"):
            if isinstance(measure, Estimator):
                values.append(measure.assess(X, process, rng))
            else:
                values.append(np.array([measure.value(X, rng), _exact(json.dumps(spec), scene, code)]))
    return {"values": np.array([values], dtype=float)}


@functools.lru_cache(maxsize=256)
def _exact(spec: str, scene: Scene, code: int) -> float:
    return float(build_method(json.loads(spec), scene).exact(scene.processes[code], scene.window))
