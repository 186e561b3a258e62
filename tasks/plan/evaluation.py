"""The study that scores methods on a user's own patterns."""

import hashlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.frozen import freeze, thaw
from pointproc._support.types import Array, Entry
from pointproc.evaluation.cautions.extents import leaves_window_unfilled
from pointproc.evaluation.outcomes import Numbers, Outcome
from pointproc.evaluation.splits import MOST_LISTED, Splitter, numbered_by_appearance
from pointproc.methods.registry import listed_tags, make_classifier
from pointproc.packing import pack_patterns
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.notes import Topic
from pointproc.study.cells import show_cell
from pointproc.study.definition import Method, Study, Task
from pointproc.study.observed import Observed
from pointproc.study.observed_scene import excerpts
from pointproc.study.resolving import json_ready
from pointproc.tasks.plan.folds import Split, split
from pointproc.tasks.plan.outcomes import looks_numeric, outcome_advice, outcome_of
from pointproc.tasks.plan.schema import check_size, standard_methods
from pointproc.tasks.plan.screening import cautions_of
from pointproc.tasks.plan.varying import grid_of

DEFAULT_METHODS = (
    "auto",
    "kernel-bayes",
    "intensity-ratio",
    "summaries",
    "knn-hausdorff",
    "knn-hausdorff-hellinger",
    "count",
)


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


def _methods(events: Events, outcome: Outcome, given: Sequence[Any] | None) -> tuple[Method, ...]:
    """Those given, or the usual ones that suit the patterns; and then the baselines."""
    X = events.patterns
    usual = [name for name in DEFAULT_METHODS if _suits(name, X)]
    if isinstance(outcome, Numbers) or X.covariates:  # with covariates, the others are fitted six times over
        usual = ["auto"]
    chosen = standard_methods(thaw(given) or usual)
    inferred = any(note.topic is Topic.INFERRED_WINDOW for note in events.remarks)
    baselines = ["count"]
    if X.own_windows or (inferred and leaves_window_unfilled(X)):
        baselines.append("windows")
    if X.covariates:
        baselines.append("covariates")
    return chosen + standard_methods(name for name in baselines if all(name != m.name for m in chosen))


def _suits(name: str, X: Patterns) -> bool:
    try:
        make_classifier(name).check_patterns(X.frame, X.own_windows)
    except InputError:
        return False
    return True


def _preparation(
    X: Patterns, codes: Array, methods: Sequence[Method], grid: Mapping[str, Sequence[float]]
) -> tuple[str, ...]:
    """In words, what is done to the patterns and for which methods; in each excerpt to which they are cut."""
    cuts = {name: grid[name] for name in ("start", "T") if name in grid}
    cells = [dict(zip(cuts, values, strict=True)) for values in itertools.product(*cuts.values())]
    told: dict[str, list[str]] = {}
    for cell in cells:
        seen = excerpts(X, cell.get("start"), cell.get("T"))
        for step, words in Preparation.choose(seen, codes).describe(seen).items():
            names = [method.name for method in methods if step in listed_tags(method.type).preparation]
            if names:
                told.setdefault(f"for {', '.join(names)}: {words}", []).append(show_cell(cell))
    return tuple(
        text if len(at) == len(cells) else f"at {'; '.join(at)}, {text}" for text, at in told.items()
    )


def _split(events: Events, outcome: Outcome, design: Design) -> Split:
    try:
        return split(events, outcome, design.folds, design.train_first, design.seed)
    except InputError:
        if looks_numeric(events):
            raise InputError(outcome_advice(events)) from None
        raise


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
    outcome = outcome_of(events)
    codes = outcome.codes
    numbers = outcome if isinstance(outcome, Numbers) else None
    if numbers and design.priors is not None:
        raise InputError("--priors is for classes, and has no use with --outcome")
    folds = _split(events, outcome, design)
    repeats = whole("--repeats", design.repeats, least=1)
    if repeats > 1 and design.train_first is not None:
        raise InputError(
            "--train-first makes one fixed split, so there is nothing for --repeats to deal again"
        )
    entry = {**pack_patterns(X), "codes": codes, "folds": folds.assigned}
    if numbers:
        entry |= {"outcome": numbers.values, "period": np.array([numbers.scale.period])}
    if len(folds.links) and folds.keeps_twins_apart:
        entry["links"] = folds.links
    subjects = None if folds.groups is None else numbered_by_appearance(folds.groups)
    relabellings = 0 if numbers else Splitter(codes, subjects).relabellings.count
    methods = _methods(events, outcome, design.methods)
    grid = grid_of(design.vary or {}, X, outcome, folds)
    source = Observed(
        digest=_digest(entry, events.names),
        window=freeze(json_ready(X.frame.spec())),
        labels=tuple(outcome.labels),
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
        preparation=_preparation(X, codes, methods, grid),
        cautions=cautions_of(events, outcome, folds),
        relabellings=relabellings if folds.tested > 1 and relabellings <= MOST_LISTED else 0,
        outcome=numbers.name if numbers else "",
        period=numbers.scale.period if numbers else 0.0,
        covariates=tuple(X.covariates),
    )
    study = Study(
        name=name,
        source=source,
        methods=methods,
        replications=folds.tested * repeats,
        seed=design.seed,
        task=Task.REGRESS if numbers else Task.CLASSIFY,
        grid=freeze(grid),
        priors=freeze(json_ready(thaw(read_priors(design.priors)))),
    )
    check_size(study)
    return study, entry | {"names": events.names} | ({} if folds.groups is None else {"groups": folds.groups})
