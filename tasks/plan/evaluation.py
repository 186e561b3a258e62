"""The study that scores methods on a user's own patterns."""

import hashlib
import warnings
from typing import Any

import numpy as np

from pointproc._types import Array, Entry
from pointproc.errors import InputError, whole
from pointproc.frozen import freeze
from pointproc.storage.tables.events import Events
from pointproc.study.definition import Study
from pointproc.study.observed import Observed
from pointproc.study.packing import pack_patterns
from pointproc.study.resolving import json_ready
from pointproc.tasks.plan.schema import standard_methods

DEFAULT_METHODS = (
    "auto",
    "kernel-bayes",
    "intensity-ratio",
    "summaries",
    "knn-hausdorff",
    "knn-hausdorff-hellinger",
    "count",
)
DEFAULT_FOLDS = 5


def class_codes(events: Events) -> tuple[list[str], Array]:
    """The classes, and each pattern's position among them; there must be two or more."""
    labels = list(dict.fromkeys(events.labels))
    if len(labels) < 2:
        raise InputError(
            f"{events.options.label} has only the class {labels[0]!r}, but classifying needs two or more"
        )
    positions = {label: position for position, label in enumerate(labels)}
    return labels, np.array([positions[label] for label in events.labels])


def _split_in_time(events: Events, labels: list[str], codes: Array, first: int) -> Array:
    """Fold 0 is tested; the patterns in fold 1, each label's first, only ever train."""
    folds = np.zeros(len(codes), dtype=np.int64)
    order = np.argsort(events.periods, kind="stable")
    for code, label in enumerate(labels):
        members = order[codes[order] == code]
        if len(members) <= whole("--train-first", first, least=1):
            raise InputError(
                f"class {label!r} has {len(members)} patterns, so --train-first {first} leaves none to test"
            )
        folds[members[:first]] = 1
    return folds


def _cross_validation(events: Events, labels: list[str], codes: Array, count: int, seed: int) -> Array:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    for label, size in zip(labels, np.bincount(codes), strict=True):
        if size < count:
            raise InputError(
                f"class {label!r} has {size} pattern{'s' * int(size != 1)}, fewer than the {count} folds; "
                "lower --folds, or leave it out with --classes"
            )
    if events.groups is not None and (groups := len(set(events.groups))) < count:
        raise InputError(
            f"{events.options.group} has {groups} values, fewer than the {count} folds; lower --folds"
        )
    splitter = (StratifiedKFold if events.groups is None else StratifiedGroupKFold)(
        count, shuffle=True, random_state=seed % 2**32
    )
    folds = np.zeros(len(codes), dtype=np.int64)
    with warnings.catch_warnings(action="ignore"):
        for fold, (train, test) in enumerate(splitter.split(codes, codes, events.groups)):
            folds[test] = fold
            for code in np.setdiff1d(codes, codes[train]):
                raise InputError(
                    f"class {labels[code]!r} occurs in too few groups to be both learned and tested"
                )
    return np.unique(folds, return_inverse=True)[1]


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


def evaluation_study(
    events: Events,
    name: str,
    methods: list[Any] | None,
    folds: int | None,
    train_first: int | None,
    priors: Any,
    seed: int,
) -> tuple[Study, Entry]:
    """A standard study whose replications are the folds, and the arrays to store for it."""
    from pointproc.classifiers.summaries import has_summaries

    labels, codes = class_codes(events)
    if train_first is not None:
        if folds is not None or events.groups is not None:
            raise InputError("--train-first makes its own split; give it without --folds and --group")
        assigned, count = _split_in_time(events, labels, codes, train_first), 1
        splits = f"each label's first {train_first} patterns train, and the rest are tested"
    else:
        usual = (
            DEFAULT_FOLDS if events.groups is None else max(2, min(DEFAULT_FOLDS, len(set(events.groups))))
        )
        wanted = whole("--folds", usual if folds is None else folds, least=2)
        assigned = _cross_validation(events, labels, codes, wanted, whole("--seed", seed))
        count = int(assigned.max()) + 1
        splits = f"{count} stratified folds" + f", grouped by {events.options.group}" * (
            events.groups is not None
        )
    X = events.patterns
    entry = {**pack_patterns(X), "codes": codes, "folds": assigned}
    digest = hashlib.sha256(b"".join(np.ascontiguousarray(array).data for array in entry.values()))
    digest.update("\n".join(events.names).encode())
    source = Observed(
        digest=digest.hexdigest()[:20],
        window=freeze(json_ready(X.window.spec())),
        labels=tuple(labels),
        splits=splits,
        patterns=len(X),
        points=len(X.points),
        columns=freeze(json_ready(events.columns)),
        notes=tuple(events.notes),
    )
    suited = [method for method in DEFAULT_METHODS if method != "summaries" or has_summaries(X.window)]
    chosen = standard_methods(methods or suited)
    if all(method.name != "count" for method in chosen):
        chosen += standard_methods(["count"])
    study = Study(name, source, chosen, count, seed, priors=freeze(json_ready(read_priors(priors))))
    return study, entry | {"names": events.names}
