"""A study's method in one cell: resolved, built and checked."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.frozen import Frozen, fingerprint, freeze, thaw
from pointproc._support.given import given_objects
from pointproc._support.loading import load_object, options_of
from pointproc._support.seeding import SEED_ARGUMENTS, seed_instance, seed_options
from pointproc.distances.api import base_name
from pointproc.distances.base import Distance, distance_revision
from pointproc.inference.swept.base import Statistic, Swept
from pointproc.inference.swept.procedure import Procedure, supplied_arguments
from pointproc.inference.swept.registry import ESTIMATORS, STATISTICS, TESTS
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
from pointproc.study.piloted_scene import PilotedScene
from pointproc.study.resolving import by_label, resolve, resolve_options
from pointproc.study.revisions import (
    PREPARATION,
    RELABELLING,
    SEEDING_REVISION,
    STEP_REVISIONS,
    SUBJECTS,
    Part,
    Revisions,
    Role,
)
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene

APPROXIMATE = "is only approximate here, and other methods may beat it"  # in the note on such a Bayes rule
_SWEPT = {Task.DESCRIBE: STATISTICS, Task.ESTIMATE: ESTIMATORS, Task.TEST: TESTS}


def method_class(task: Task, name: str) -> Any:
    """The class or the function behind a name or an import path."""
    if task.classifies:
        return classifier_class(name)
    if task is Task.REGRESS:
        return regressor_class(name)
    found = load_object("method", name, _SWEPT[task])
    if not callable(found):
        raise InputError(f"{name} is not a function")
    return found


def _unset_seeds(found: Any, options: Frozen) -> list[str]:
    """The arguments for randomness that a class takes, and that the study leaves to us."""
    known = options_of(found) if isinstance(found, type) else ()
    return [name for name in SEED_ARGUMENTS if name in known and options.get(name) is None]


def seeding_revision(task: Task, name: str, options: Frozen) -> dict[Part, int]:
    """That of how a method is seeded, if it is."""
    is_seeded = _unset_seeds(method_class(task, name), options)
    return {Part(Role.SEEDING, name): SEEDING_REVISION} if is_seeded else {}


def method_revision(task: Task, name: str) -> int:
    """A method's present revision; 1 for a user's that states none."""
    return whole(f"the revision of {name}", getattr(method_class(task, name), "revision", 1))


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
    numbers |= seeding_revision(task, name, options)
    numbers |= {step: STEP_REVISIONS[step] for step in steps if takes[step]}
    if tags.needs_distances:
        distance = base_name({"metric": "hausdorff", **preset_options(name), **options}["metric"])
        numbers[Part(Role.DISTANCE, distance)] = distance_revision(distance)
    return Revisions(numbers)


def _in_sorted_order(name: str, values: Any, labels: Sequence[Any]) -> Any:
    """A list in the order of the `labels`, put in that of the sorted labels. Anything else stays."""
    if not isinstance(values, list):
        return values
    return [value for _, value in sorted(zip(labels, by_label(name, values, labels), strict=True))]


@dataclass(frozen=True)
class ResolvedMethod:
    """Everything that a method's scores depend on, the scene aside.

    Attributes:
        training: Whether it is scored on its training patterns too.
        revisions: Its own, and that of any distance that it reads and step that it takes.
        train_size: For a user's patterns, how many of each class it may learn from; by default all.
        may_give_up: Whether its errors are outcomes. That changes no score, so it is no part of the key.
    """

    task: Task
    type: str
    options: Frozen
    training: bool
    revisions: Revisions
    train_size: int | None = None
    may_give_up: bool = False

    @classmethod
    def of(cls, study: Study, method: Method, cell: Cell) -> ResolvedMethod:
        found = method_class(study.task, method.type)
        given = dict(method.options)
        if study.priors is not None and "priors" in options_of(found):
            given.setdefault("priors", study.priors)
        if isinstance(study.source, Observed) and study.source.period and "period" in options_of(found):
            given["period"] = study.source.period
        options = resolve_options(found, given, cell, supplied_arguments(found, given))
        for name in tags_of(found).by_class:  # a study lists them in its own order of the classes
            if isinstance(options.get(name), list | dict):
                values = resolve(by_label(name, options[name], study.labels), cell)
                values = [_in_sorted_order(name, value, study.labels) for value in values]  # a matrix's rows
                options[name] = _in_sorted_order(name, values, study.labels)
        revisions = _revisions_used(study.task, method.type, options, step_revisions(study))
        train_size = int(cell["train"]) if study.observed and "train" in cell else None
        return cls(
            study.task,
            method.type,
            freeze(options),
            study.training,
            revisions,
            train_size,
            study.allow_failures,
        )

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

    def build(self, scene: Scene, replication: int = 0) -> Any:
        """A fresh classifier, regressor or `Procedure`, seeded for that replication."""
        here = _revisions_used(self.task, self.type, self.options, self.revisions.only(Role.STEP).numbers)
        if here != self.revisions:
            difference = "; ".join(here.changes_since(self.revisions))
            raise InputError(
                f"{difference} since the store was planned; run the study again, with one version"
            )
        cls = method_class(self.task, self.type)
        options = thaw(self.options)
        if seeds := _unset_seeds(cls, options):
            options |= seed_options(seeds, scene.method_rng(replication))
        if self.tags.needs_processes:
            if not isinstance(scene, SimulatedScene):
                raise InputError("it needs each class's true process, which only a simulated study has")
            options["processes"] = dict(zip(scene.labels, scene.processes, strict=True))
        if self.task.measures:
            built: Any = Procedure.of(cls, options)
        else:
            built = (make_regressor if self.task is Task.REGRESS else make_classifier)(self.type, **options)
        if self.type in given_objects() and isinstance(cls, type):
            seed_instance(built.method if self.task.measures else built, scene.method_rng(replication))
        return built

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
            _check_procedure(built, scene)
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
        elif isinstance(scene, PilotedScene):
            sizes = [scene.train] * len(scene.labels)
        if 0 in sizes and (self.training or not tags.needs_processes):
            raise InputError("it needs training patterns of every class, but train is 0")
        if sizes and tags.checks_itself:
            model.check_training_size(sum(sizes))


def _check_procedure(procedure: Procedure, scene: SimulatedScene) -> None:
    if isinstance(procedure.method, Statistic) and scene.own_windows:
        raise InputError("it needs one shared window; remove `lengths`")
    if isinstance(procedure.method, Swept):
        for item, process in zip(scene.classes, scene.processes, strict=True):
            procedure.method.check(process, scene.window, item.test)
    if len(procedure.samples) == 1:
        return
    first, second = procedure.samples
    if len(scene.classes) != 2:
        raise InputError(
            f"{first} and {second} would take a pattern from each of two classes, but the study has "
            f"{len(scene.classes)}; if {second} is an option, give its value"
        )
    if scene.classes[0].test != scene.classes[1].test:
        raise InputError("it takes a pattern from each class, so `test` must be the same for both")
    if "process" in procedure.wants:
        raise InputError("it takes patterns of two processes, so it cannot be given `process`")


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
