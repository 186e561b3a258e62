"""The study that scores methods on a user's own patterns."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, number, unknown, whole
from pointproc._support.frozen import freeze, thaw
from pointproc._support.types import Array, Entry
from pointproc.evaluation.cautions.extents import leaves_window_unfilled
from pointproc.evaluation.splits import MOST_LISTED, Splitter, numbered_by_appearance
from pointproc.methods.registry import listed_tags, make_classifier
from pointproc.packing import pack_patterns
from pointproc.patterns import Patterns, cut_short
from pointproc.preparation.steps import Preparation
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.notes import Topic
from pointproc.study.cells import show_value
from pointproc.study.definition import Method, Study
from pointproc.study.observed import Observed
from pointproc.study.resolving import json_ready, resolve
from pointproc.tasks.plan.folds import Split, split
from pointproc.tasks.plan.schema import check_size, standard_methods
from pointproc.tasks.plan.screening import cautions_of

DEFAULT_METHODS = (
    "auto",
    "kernel-bayes",
    "intensity-ratio",
    "summaries",
    "knn-hausdorff",
    "knn-hausdorff-hellinger",
    "count",
)


def class_codes(events: Events) -> tuple[list[str], Array]:
    """The classes, and each pattern's position among them; there must be two or more."""
    labels = list(dict.fromkeys(events.labels))
    if len(labels) < 2:
        raise InputError(
            f"{events.options.label} has only the class {labels[0]!r}, but classifying needs two or more"
        )
    positions = {label: position for position, label in enumerate(labels)}
    return labels, np.array([positions[label] for label in events.labels])


def read_priors(priors: Any) -> Any:
    """Priors from ``equal``, ``A=0.2,B=0.8`` or a mapping."""
    if not isinstance(priors, str) or priors == "equal":
        return priors
    try:
        return {
            label.strip(): float(value)
            for label, value in (part.rsplit("=", 1) for part in priors.split(","))
        }
    except ValueError:
        raise InputError(f"--priors is {priors!r}, but must be 'equal' or like A=0.2,B=0.8") from None


@dataclass(frozen=True)
class Design:
    """How the methods are to be tested. `evaluate` explains each field."""

    methods: Sequence[Any] | None = None
    folds: int | None = None
    train_first: int | None = None
    priors: Any = None
    seed: int = 0
    repeats: int = 1
    permutations: int = 0
    vary: Mapping[str, Any] | None = None


def _methods(events: Events, given: Sequence[Any] | None) -> tuple[Method, ...]:
    """Those given, or the usual ones that suit the patterns; and then the baselines."""
    X = events.patterns
    chosen = standard_methods(thaw(given) or [name for name in DEFAULT_METHODS if _suits(name, X)])
    inferred = any(note.topic is Topic.INFERRED_WINDOW for note in events.remarks)
    baselines = (
        ["count", "windows"] if X.own_windows or (inferred and leaves_window_unfilled(X)) else ["count"]
    )
    return chosen + standard_methods(name for name in baselines if all(name != m.name for m in chosen))


def _suits(name: str, X: Patterns) -> bool:
    try:
        make_classifier(name).check_patterns(X.frame, X.own_windows)
    except InputError:
        return False
    return True


def _grid(vary: Mapping[str, Any], X: Patterns, codes: Array, folds: Split) -> dict[str, list[Any]]:
    grid = {}
    for name, given in thaw(vary).items():
        with located(f"--vary {name}"):
            values = resolve(given if isinstance(given, list) else [given], {})
            if name == "T":
                if X.frame.dim != 1:
                    raise InputError(
                        f"it cuts records of time short, but these have {X.frame.dim} coordinates"
                    )
                grid[name] = {
                    number("a length", value, above=0, most=X.volumes.max() * (1 + 1e-9)) for value in values
                }
            elif name == "train":
                fewest = min(np.bincount(codes[train]).min() for train in folds.training())
                grid[name] = {whole("a size", value, least=1) for value in values}
                if max(grid[name], default=0) > fewest:
                    raise InputError(
                        f"some fold has only {fewest} training patterns of a class; ask for no more"
                    )
            else:
                raise unknown("quantity", name, ["T", "train"])
            if not values:
                raise InputError("it needs one value or more")
    return {name: resolve(sorted(grid[name]), {}) for name in sorted(grid)}


def _preparation(
    X: Patterns, codes: Array, methods: Sequence[Method], lengths: Sequence[float]
) -> tuple[str, ...]:
    """In words, what is done to the patterns and for which methods; at each length to which they are cut."""
    told: dict[str, list[float | None]] = {}
    cut_to: Sequence[float | None] = lengths
    for length in cut_to or [None]:
        seen = X if length is None else cut_short(X, length)
        for step, words in Preparation.choose(seen, codes).describe(seen).items():
            names = [method.name for method in methods if step in listed_tags(method.type).preparation]
            if names:
                told.setdefault(f"for {', '.join(names)}: {words}", []).append(length)
    return tuple(
        f"at T = {', '.join(map(show_value, at))}, {text}" if lengths else text for text, at in told.items()
    )


def _digest(entry: Entry, names: Array) -> str:
    digest = hashlib.sha256()
    for array in entry.values():
        digest.update(
            "\n".join(array).encode() if array.dtype == object else np.ascontiguousarray(array).tobytes()
        )
    digest.update("\n".join(names).encode())
    return digest.hexdigest()[:20]


def evaluation_study(events: Events, name: str, design: Design) -> tuple[Study, Entry]:
    """The study whose replications are the folds, and the arrays to store for it."""
    X = events.patterns
    labels, codes = class_codes(events)
    folds = split(events, labels, codes, design.folds, design.train_first, design.seed)
    repeats = whole("--repeats", design.repeats, least=1)
    if repeats > 1 and design.train_first is not None:
        raise InputError(
            "--train-first makes one fixed split, so there is nothing for --repeats to deal again"
        )
    entry = {**pack_patterns(X), "codes": codes, "folds": folds.assigned}
    if len(folds.links) and folds.keeps_twins_apart:
        entry["links"] = folds.links
    subjects = None if folds.groups is None else numbered_by_appearance(folds.groups)
    relabellings = Splitter(codes, subjects).relabellings.count
    methods = _methods(events, design.methods)
    grid = _grid(design.vary or {}, X, codes, folds)
    source = Observed(
        digest=_digest(entry, events.names),
        window=freeze(json_ready(X.frame.spec())),
        labels=tuple(labels),
        splits=folds.words,
        patterns=len(X),
        points=len(X.points),
        columns=freeze(json_ready(events.columns)),
        notes=tuple(note.text for note in events.remarks if note.topic is not Topic.WARNING),
        warnings=tuple(note.text for note in events.remarks if note.topic is Topic.WARNING),
        own_windows=X.own_windows,
        subjects=0 if subjects is None else int(subjects.max()) + 1,
        repeats=repeats,
        permutations=whole("--permutations", design.permutations),
        preparation=_preparation(X, codes, methods, grid.get("T", ())),
        cautions=cautions_of(events, labels, codes, folds),
        relabellings=relabellings if folds.tested > 1 and relabellings <= MOST_LISTED else 0,
    )
    study = Study(
        name=name,
        source=source,
        methods=methods,
        replications=folds.tested * repeats,
        seed=design.seed,
        grid=freeze(grid),
        priors=freeze(json_ready(thaw(read_priors(design.priors)))),
    )
    check_size(study)
    return study, entry | {"names": events.names} | ({} if folds.groups is None else {"groups": folds.groups})
