"""A study's method in one cell: resolved, built and checked."""

from __future__ import annotations

import functools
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
from pointproc.methods.base import Classifier, Oracle
from pointproc.methods.learned.neighbours import Neighbours
from pointproc.methods.learned.points import PointRule
from pointproc.methods.registry import classifier_class, make_classifier, preset_options
from pointproc.study.definition import Cell, Method, Study, Task
from pointproc.study.resolving import by_label, resolve, resolve_options
from pointproc.study.revisions import Part, Revisions, Role
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene


def method_class(task: Task, name: str) -> Any:
    """The classifier, statistic or estimator behind a name or an import path."""
    if task.classifies:
        return classifier_class(name)
    base, table = (Statistic, STATISTICS) if task is Task.DESCRIBE else (Estimator, ESTIMATORS)
    cls = load_class("method", name, table)
    if not issubclass(cls, base):
        raise InputError(f"{name} is not a subclass of {base.__name__}")
    return cls


def method_revision(task: Task, name: str) -> int:
    """A method's present revision; 1 for a user's class that states none."""
    return int(getattr(method_class(task, name), "revision", 1))


def _revisions_used(task: Task, name: str, options: Frozen) -> Revisions:
    numbers = {Part(Role.METHOD, name): method_revision(task, name)}
    if issubclass(method_class(task, name), Neighbours):
        distance = base_name({"metric": "hausdorff", **preset_options(name), **options}["metric"])
        numbers[Part(Role.DISTANCE, distance)] = distance_revision(distance)
    return Revisions(numbers)


@dataclass(frozen=True)
class ResolvedMethod:
    """Everything that a method's scores depend on, the scene aside.

    Attributes:
        training: Whether it is scored on its training patterns too.
        revisions: Its own, and that of any distance that it reads.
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
        found, given = method_class(study.task, method.type), dict(method.options)
        if study.priors is not None and "priors" in options_of(found):
            given.setdefault("priors", study.priors)
        options = resolve_options(found, given, cell)
        if issubclass(found, Classifier):  # a list follows the study's order of classes, not the sorted one
            for name in ("priors", "sigma"):
                if isinstance(options.get(name), list | dict):
                    values = resolve(by_label(name, options[name], study.labels), cell)
                    options[name] = [value for _, value in sorted(zip(study.labels, values, strict=True))]
        revisions = _revisions_used(study.task, method.type, options)
        train_size = int(cell["train"]) if study.observed and "train" in cell else None
        return cls(study.task, method.type, freeze(options), study.training, revisions, train_size)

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
        here = _revisions_used(self.task, self.type, self.options)
        if here != self.revisions:
            difference = "; ".join(here.changes_since(self.revisions))
            raise InputError(
                f"{difference} since the store was planned; run the study again, with one version"
            )
        cls, options = method_class(self.task, self.type), thaw(self.options)
        if not self.task.classifies:
            return cls(**options)
        if issubclass(cls, Oracle):
            if not isinstance(scene, SimulatedScene):
                raise InputError("it needs each class's true process, which only a simulated study has")
            options["processes"] = dict(zip(scene.labels, scene.processes, strict=True))
        elif "random_state" in options_of(cls):  # or a user's own estimator would not repeat
            options.setdefault("random_state", 0)
        return make_classifier(self.type, **options)

    def checked(self, scene: Scene) -> Any:
        """The same, refused if it does not suit the scene."""
        built = self.build(scene)
        if self.task.classifies:
            self._check_classifier(built, scene)
        else:
            assert isinstance(scene, SimulatedScene)
            if scene.own_windows:
                raise InputError("it needs one shared window; remove `lengths`")
            for item, process in zip(scene.classes, scene.processes, strict=True):
                built.check(process, scene.window, item.test)
        return built

    def _check_classifier(self, model: Any, scene: Scene) -> None:
        if isinstance(model, PointRule) and self.task is Task.CLASSIFY:
            raise InputError("it labels single points, so it belongs in a study with task: label-points")
        if not isinstance(model, PointRule) and self.task is Task.LABEL_POINTS:
            raise InputError("it labels whole patterns, so it belongs in a study with task: classify")
        if isinstance(model, Classifier):
            model.check_priors(np.array(sorted(scene.labels)))
            model.check_patterns(scene.window, scene.own_windows)
        elif scene.own_windows and not getattr(model, "takes_own_windows", False):
            raise InputError(
                "it may not allow for each pattern's own window; if it does, set takes_own_windows = True"
            )
        if (
            isinstance(model, Neighbours)
            and self.train_size
            and (model.k or 0) > self.train_size * len(scene.labels)
        ):
            raise InputError(f"k is {model.k}, which is more than the training patterns")
        if isinstance(scene, SimulatedScene):
            sizes = [item.train for item in scene.classes]
            if min(sizes) == 0 and (self.training or not isinstance(model, Oracle)):
                raise InputError("it needs training patterns of every class, but train is 0")
            if isinstance(model, Neighbours) and (model.k or 0) > sum(sizes):
                raise InputError(f"k is {model.k}, but there are only {sum(sizes)} training patterns")


def distances_read(built: Any, scene: Scene) -> list[Distance]:
    """The stored distances that a built method reads."""
    candidates = built.candidates(scene.window) if isinstance(built, Neighbours) else []
    return [distance for distance in candidates if isinstance(distance, Distance)]
