"""Scoring one method on one replication."""

import functools
import time
from dataclasses import replace
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Entry
from pointproc.methods.registry import name_of
from pointproc.methods.tags import tags_of
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Step
from pointproc.storage.store.replication import Replication
from pointproc.study.definition import Task
from pointproc.study.methods import ResolvedMethod
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.scenes import Sample
from pointproc.tasks.run.attempts import Attempts
from pointproc.tasks.run.measuring import measure
from pointproc.tasks.run.scoring_numbers import score_numbers, score_shuffled_numbers


def score(method: ResolvedMethod, replication: Replication) -> Entry:
    """A method's entry for one replication; each array has one row, but for those of each test pattern."""
    start = time.perf_counter()
    entry = measure(method, replication) if method.task.measures else _learn_and_test(method, replication)
    return entry | {"seconds": np.array([time.perf_counter() - start])}


def _learn_and_test(method: ResolvedMethod, replication: Replication) -> Entry:
    """A classifier that gives up has labelled nothing."""
    attempts = Attempts(method)
    attempts.expect(1)
    scorer = score_numbers if method.task is Task.REGRESS else _classify
    if returned := attempts.call(functools.partial(scorer, method, replication)):
        entry = returned[0]
    else:
        classes = len(replication.scene.labels)
        roles = 2 if method.training else 1
        entry = {"confusion": np.zeros((1, roles, classes, classes + 1), dtype=np.int32)}
    return entry if attempts.is_clean else entry | attempts.entry()


def _labels_for(model: Any, labels: Array) -> Array:
    """The classes as the model is told them. A learner refuses fractions, so it gets their ranks."""
    if tags_of(model).learns and labels.dtype.kind == "f":
        return labels.argsort().argsort()
    return labels


class _Fitted:
    """A method that has learned from a sample's training patterns."""

    def __init__(self, method: ResolvedMethod, replication: Replication, sample: Sample) -> None:
        scene = replication.scene
        if method.train_size and isinstance(scene, ObservedScene):
            train = sample.splitter.thinned(sample.train, method.train_size, scene.seed, replication.number)
            sample = replace(sample, train=train)
        self.replication = replication
        self.sample = sample
        self.model = method.build(scene, replication.number)
        self.tags = tags_of(self.model)
        self.labels = _labels_for(self.model, np.array(scene.labels))
        truths = self.labels[sample.codes[sample.train]]
        extras = self._distances(sample.train)
        if sample.subjects is not None and self.tags.learns:
            extras["groups"] = sample.subjects[sample.train]
            if self.model.priors is None and not method.train_size:
                # The training shares would lean against the class of whichever subjects are held out.
                sizes = np.bincount(sample.codes).tolist()
                self.model.set_params(priors=dict(zip(self.labels.tolist(), sizes, strict=True)))
        if sample.preparation is not None and self.tags.preparation is not Step.NONE:
            extras["preparation"] = sample.preparation
        if not self.tags.needs_processes or len(np.unique(truths)) == len(self.labels):
            self.model.fit(self._patterns(sample.train), truths, **extras)

    def _patterns(self, rows: Array) -> Patterns:
        """Our own methods share a copy. A user's might change it, and so gets its own."""
        if name_of(type(self.model)) is None:
            return self.sample.patterns[rows]
        return self.sample.training if rows is self.sample.train else self.sample.testing

    def _distances(self, rows: Array) -> dict[str, Any]:
        if not self.tags.needs_distances:
            return {}
        return {
            "distances": functools.partial(self.replication.distances, rows=rows, columns=self.sample.train)
        }

    def guesses(self, rows: Array) -> tuple[Array, Array]:
        """The true and the predicted codes of some patterns, or of their points."""
        X = self._patterns(rows)
        truth = self.sample.codes[rows]
        truth = truth[X.owners] if self.tags.labels_points else truth
        predicted = np.asarray(self.model.predict(X, **self._distances(rows)))
        return truth, _codes_of(self.model, predicted, self.labels, len(truth))

    def probabilities(self, rows: Array, guesses: Array) -> Array:
        """Each class's probability, in the study's order. A method that gives none is sure of its guess."""
        gives_them = self.tags.learns and (not self.tags.needs_distances or self.sample.patterns.covariates)
        if not gives_them:
            return np.eye(len(self.labels) + 1)[guesses, :-1]
        return self.model.predict_proba(self._patterns(rows)) @ (self.model.classes_[:, None] == self.labels)


def _confusion(truth: Array, guesses: Array, classes: int) -> Array:
    return np.bincount(truth * (classes + 1) + guesses, minlength=classes * (classes + 1)).reshape(
        classes, -1
    )


def _classify(method: ResolvedMethod, replication: Replication) -> Entry:
    fitted = _Fitted(method, replication, replication.sample)
    classes = len(replication.scene.labels)
    test = fitted.sample.test
    train = fitted.sample.train
    found = [fitted.guesses(rows) for rows in ([test, train] if method.training else [test])]
    entry = {"confusion": np.array([[_confusion(*pair, classes) for pair in found]], dtype=np.int32)}
    if isinstance(replication.scene, ObservedScene):
        chosen = fitted.model.describe() if fitted.tags.learns else ""
        entry |= {"predicted": found[0][1], "chosen": np.array([chosen])}
        if fitted.sample.subjects is not None or fitted.sample.patterns.covariates:
            entry["chances"] = fitted.probabilities(test, found[0][1])
    return entry


def score_shuffled(method: ResolvedMethod, replication: Replication) -> Entry:
    """A method's balanced accuracy or R² over all the folds, under the shuffle of that number."""
    scene = replication.scene
    assert isinstance(scene, ObservedScene)
    if method.task is Task.REGRESS:
        return score_shuffled_numbers(method, replication, scene)
    classes = len(scene.labels)
    table = np.zeros((classes, classes + 1))
    for sample in scene.permuted(replication.entry, replication.sample, replication.number):
        table += _confusion(*_Fitted(method, replication, sample).guesses(sample.test), classes)
    return {"balanced": np.array([np.mean(table.diagonal() / table.sum(axis=1))])}


def _codes_of(model: Any, predicted: Array, labels: Array, expected: int) -> Array:
    """Each prediction's position among the labels; one past the last stands for no class."""
    if predicted.shape != (expected,):
        raise InputError(f"predict returned shape {predicted.shape}, not ({expected},)")
    matches = predicted[:, None] == labels
    named = matches.any(axis=1)
    if not named.all() and not tags_of(model).abstains:
        raise InputError(f"predict returned {predicted[~named][0]!r}, which is not a class")
    return np.where(named, matches.argmax(axis=1), len(labels))
