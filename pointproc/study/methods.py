"""A study's method in one cell: resolved, built and checked."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.frozen import Frozen, fingerprint, freeze, thaw
from pointproc._support.loading import load_class, options_of
from pointproc.distances.api import base_name
from pointproc.distances.base import Distance, distance_revision
from pointproc.inference.swept.base import Estimator, Statistic
from pointproc.inference.swept.registry import ESTIMATORS, STATISTICS
from pointproc.methods.registry import (
    classifier_class,
    make_classifier,
    make_regressor,
    preset_options,
    regressor_class,
)
from pointproc.methods.tags import Baseline, Tags, tags_of
from pointproc.preparation.steps import Step
from pointproc.study.definition import Cell, Method, Study, Task
from pointproc.study.observed import Observed
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.resolving import by_label, resolve, resolve_options
from pointproc.study.revisions import (
    PREPARATION,
    RELABELLING,
    STEP_REVISIONS,
    SUBJECTS,
    Part,
    Revisions,
    Role,
)
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene

APPROXIMATE = "is only approximate here, and other methods may beat it"  # in the note on such a Bayes rule


def method_class(task: Task, name: str) -> Any:
    """The classifier, statistic or estimator behind a name or an import path."""
    if task.classifies:
        return classifier_class(name)
    if task is Task.REGRESS:
        return regressor_class(name)
    base, table = (Statistic, STATISTICS) if task is Task.DESCRIBE else (Estimator, ESTIMATORS)
    cls = load_class("method", name, table)
    if not issubclass(cls, base):
        raise InputError(f"{name} is not a subclass of {base.__name__}")
    return cls


def method_revision(task: Task, name: str) -> int:
    """A method's present revision; 1 for a user's class that states none."""
    return int(getattr(method_class(task, name), "revision", 1))


def step_revisions(study: Study) -> dict[Part, int]:
    """The present revision of each step that bears on a study."""
    source = study.source
    if not isinstance(source, Observed):
        return {}
    bears = {
        PREPARATION: source.own_windows,
        SUBJECTS: source.subjects > 0,
        RELABELLING: source.relabellings > 0,
    }
    return {step: revision for step, revision in STEP_REVISIONS.items() if bears[step]}


def _revisions_used(task: Task, name: str, options: Frozen, steps: Iterable[Part]) -> Revisions:
    tags = tags_of(method_class(task, name))
    takes = {PREPARATION: tags.preparation is not Step.NONE, SUBJECTS: tags.learns, RELABELLING: True}
    numbers = {Part(Role.METHOD, name): method_revision(task, name)}
    numbers |= {step: STEP_REVISIONS[step] for step in steps if takes[step]}
    if tags.needs_distances:
        distance = base_name({"metric": "hausdorff", **preset_options(name), **options}["metric"])
        numbers[Part(Role.DISTANCE, distance)] = distance_revision(distance)
    return Revisions(numbers)


@dataclass(frozen=True)
class ResolvedMethod:
    """Everything that a method's scores depend on, the scene aside.

    Attributes:
        training: Whether it is scored on its training patterns too.
        revisions: Its own, and that of any distance that it reads and step that it takes.
        train_size: For a user's patterns, how many of each class it may learn from; by default all.
    """

    task: Task
    type: str
    options: Frozen
    training: bool
    revisions: Revisions
    train_size: int | None = None

    @classmethod
    def of(cls, study: Study, method: Method, cell: Cell) -> ResolvedMethod:
        found = method_class(study.task, method.type)
        given = dict(method.options)
        if study.priors is not None and "priors" in options_of(found):
            given.setdefault("priors", study.priors)
        if isinstance(study.source, Observed) and study.source.period and "period" in options_of(found):
            given["period"] = study.source.period
        options = resolve_options(found, given, cell)
        for name in tags_of(found).by_class:  # a study lists them in its own order of the classes
            if isinstance(options.get(name), list | dict):
                values = resolve(by_label(name, options[name], study.labels), cell)
                options[name] = [value for _, value in sorted(zip(study.labels, values, strict=True))]
        revisions = _revisions_used(study.task, method.type, options, step_revisions(study))
        train_size = int(cell["train"]) if study.observed and "train" in cell else None
        return cls(study.task, method.type, freeze(options), study.training, revisions, train_size)

    @property
    def tags(self) -> Tags:
        return tags_of(method_class(self.task, self.type))

    @functools.cached_property
    def key(self) -> str:
        """Its scores' name in a store."""
        written: dict[str, Any] = {
            "task": self.task,
            "type": self.type,
            "options": self.options,
            "training": self.training,
        }
        if self.train_size:
            written["train"] = self.train_size
        return fingerprint(written | self.revisions.for_key())[:12]

    def build(self, scene: Scene) -> Any:
        """A fresh classifier, statistic or estimator."""
        here = _revisions_used(self.task, self.type, self.options, self.revisions.only(Role.STEP).numbers)
        if here != self.revisions:
            difference = "; ".join(here.changes_since(self.revisions))
            raise InputError(
                f"{difference} since the store was planned; run the study again, with one version"
            )
        cls = method_class(self.task, self.type)
        options = thaw(self.options)
        if self.task in (Task.DESCRIBE, Task.ESTIMATE):
            return cls(**options)
        if self.tags.needs_processes:
            if not isinstance(scene, SimulatedScene):
                raise InputError("it needs each class's true process, which only a simulated study has")
            options["processes"] = dict(zip(scene.labels, scene.processes, strict=True))
        elif "random_state" in options_of(cls):  # or a user's own estimator would not repeat
            options.setdefault("random_state", 0)
        return (make_regressor if self.task is Task.REGRESS else make_classifier)(self.type, **options)

    def checked(self, scene: Scene) -> Any:
        """The same, refused if it does not suit the scene."""
        built = self.build(scene)
        if self.task.classifies:
            _check_patterns(built, scene)
            self._check_classifier(built, scene)
        elif self.task is Task.REGRESS:
            _check_patterns(built, scene)
        else:
            assert isinstance(scene, SimulatedScene)
            if scene.own_windows:
                raise InputError("it needs one shared window; remove `lengths`")
            for item, process in zip(scene.classes, scene.processes, strict=True):
                built.check(process, scene.window, item.test)
        return built

    def _check_classifier(self, model: Any, scene: Scene) -> None:
        tags = tags_of(model)
        if tags.labels_points and self.task is Task.CLASSIFY:
            raise InputError("it labels single points, so it belongs in a study with task: label-points")
        if not tags.labels_points and self.task is Task.LABEL_POINTS:
            raise InputError("it labels whole patterns, so it belongs in a study with task: classify")
        if tags.checks_itself:
            model.check_priors(np.array(sorted(scene.labels)))
        sizes = [self.train_size] * len(scene.labels) if self.train_size else []
        if isinstance(scene, SimulatedScene):
            sizes = [item.train for item in scene.classes]
        if 0 in sizes and (self.training or not tags.needs_processes):
            raise InputError("it needs training patterns of every class, but train is 0")
        if sizes and tags.checks_itself:
            model.check_training_size(sum(sizes))


def _check_patterns(model: Any, scene: Scene) -> None:
    tags = tags_of(model)
    if tags.checks_itself:
        model.check_patterns(scene.window, scene.own_windows)
    elif scene.own_windows and not tags.own_windows:
        raise InputError(
            "it may not allow for each pattern's own window; if it does, set takes_own_windows = True"
        )
    has_covariates = isinstance(scene, ObservedScene) and scene.source.covariates
    if tags.baseline is Baseline.COVARIATES and not has_covariates:
        raise InputError("it sees only covariates, and there are none; `evaluate --adjust` names them")


def distances_read(built: Any, scene: Scene) -> list[Distance]:
    """The stored distances that a built method reads."""
    candidates = built.candidates(scene.window) if tags_of(built).needs_distances else []
    return [distance for distance in candidates if isinstance(distance, Distance)]
