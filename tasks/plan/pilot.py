"""The study that sweeps a pilot's model over numbers of patterns and lengths of record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, number, unknown, whole
from pointproc._support.frozen import fingerprint, freeze, thaw
from pointproc._support.types import Array, Entry
from pointproc.evaluation.promises import LEAST_TRUTHS
from pointproc.inference.pilot.fitting import fit_pilot
from pointproc.inference.pilot.model import PilotModel
from pointproc.marks import Marks
from pointproc.packing import unpack_patterns
from pointproc.patterns import Patterns, window_or_windows
from pointproc.storage.tables.events import Events
from pointproc.study.definition import Method, Study
from pointproc.study.observed import Observed
from pointproc.study.observed_scene import subjects_of
from pointproc.study.piloted import REVISION, Piloted
from pointproc.study.resolving import json_ready, resolve
from pointproc.study.staging import observed_scene
from pointproc.tasks.plan.schema import check_size

_TRAIN_FACTORS = (2, 4, 8)  # of the pilot's own size
_LENGTH_FACTORS = (2, 4)
_TESTED = 200  # patterns in a replication, of all classes
_LEAST_TESTED = 25  # of one
_SAME_LENGTH = 1e-6  # as a share


@dataclass(frozen=True)
class Wish:
    """What a plan is asked: the `target`, any sizes to `vary`, and for how many truths."""

    target: float
    vary: Mapping[str, Any]
    replications: int

    def __post_init__(self) -> None:
        number("--target", self.target, above=0, most=1)
        whole("--replications", self.replications, least=LEAST_TRUTHS)
        for name in set(self.vary).difference(("train", "T")):
            raise unknown("quantity for --vary", name, ("train", "T"))

    def values(self, name: str) -> list[Any]:
        with located(f"--vary {name}"):
            values = resolve(thaw(self.vary.get(name, [])), {})
            return [
                whole("a size", value, least=2) if name == "train" else number("a length", value, above=0)
                for value in values
            ]


def as_modelled(events: Events) -> tuple[Events, list[str]]:
    """The pilot without what its model leaves out, and notes on that."""
    X = events.patterns
    marks = X.named_marks
    types = Marks({name: marks.categories(name) for name in marks.categorical})
    notes = []
    if marks.numeric:
        notes.append(
            f"The plan leaves out the numeric marks ({', '.join(marks.numeric)}), so it may ask for too much"
        )
    if len(set(X.windows)) > 1:
        notes.append(
            "The patterns have their own windows, so the plan leaves out any trend, and keeps to the median"
        )
    return replace(events, patterns=Patterns(X.points, X.offsets, window_or_windows(X), types)), notes


def pilot_digest(evaluation: Study, entry: Entry) -> str:
    """What tells one pilot from another."""
    source = evaluation.source
    assert isinstance(source, Observed)
    return fingerprint(source.digest, source.window, source.labels, thaw(subjects_of(entry)), REVISION)


def _each_subject(codes: Array, subjects: Array | None) -> int:
    if subjects is None:
        return 0
    return round(
        float(np.median(np.unique(np.column_stack([codes, subjects]), axis=0, return_counts=True)[1]))
    )


def fitted_source(evaluation: Study, entry: Entry, wish: Wish) -> Piloted:
    """The model of an evaluation's patterns, as yet without scores."""
    X = unpack_patterns(entry, observed_scene(evaluation, {}).window)
    codes = entry["codes"]
    subjects = subjects_of(entry)
    model = fit_pilot(X, codes, subjects, np.random.default_rng(evaluation.seed))
    classes = len(evaluation.labels)
    folds = evaluation.replications
    own_cell: dict[str, Any] = {"train": max(round(len(X) / classes * (folds - 1) / folds), 2)}
    if X.frame.dim == 1:
        own_cell["T"] = resolve(float(f"{model.bins.window.volume:.7g}"), {})
    return Piloted(
        digest=pilot_digest(evaluation, entry),
        labels=tuple(evaluation.labels),
        model=freeze(json_ready(model.to_json())),
        test=max(_TESTED // classes, _LEAST_TESTED),
        each_subject=_each_subject(codes, subjects),
        own_cell=freeze(own_cell),
        scores=freeze({}),
        target=wish.target,
        own_windows=len(set(X.windows)) > 1,
    )


def _lengths(source: Piloted, wish: Wish) -> list[float]:
    asked = wish.values("T")
    if "T" not in source.own_cell:
        if asked:
            raise InputError("--vary T is for records of time, and these patterns are in space")
        return []
    own = source.own_cell["T"]
    stationary = source.model["stationary"]
    if source.own_windows and any(abs(length / own - 1) > _SAME_LENGTH for length in asked):
        raise InputError(
            "--vary T needs records of one length, in which a trend would show; give one --window"
        )
    if not stationary and max(asked, default=own) > own * (1 + _SAME_LENGTH):
        raise InputError(
            f"the pilot's rates change along its records, so nothing is known of one longer than {own:g}; "
            "leave out --vary T, or give shorter lengths"
        )
    usual = [own * factor for factor in _LENGTH_FACTORS] if stationary else []
    return [own, *(length for length in asked or usual if abs(length / own - 1) > _SAME_LENGTH)]


def planned_study(source: Piloted, evaluation: Study, methods: tuple[Method, ...], wish: Wish) -> Study:
    """Its grid always has the pilot's own cell, so that the two can be compared."""
    anova = PilotModel.from_json(source.model).anova
    size = round(anova.patterns.sum() / len(source.labels))
    grid = {
        "train": [
            source.own_cell["train"],
            *(wish.values("train") or [size * factor for factor in _TRAIN_FACTORS]),
        ]
    }
    if lengths := _lengths(source, wish):
        grid["T"] = lengths
    study = Study(
        name=f"{evaluation.name}-plan",
        source=replace(source, target=wish.target),
        methods=methods,
        replications=wish.replications,
        seed=evaluation.seed,
        grid=freeze({name: resolve(sorted(set(values)), {}) for name, values in grid.items()}),
        keep=1,
    )
    check_size(study)
    return study
