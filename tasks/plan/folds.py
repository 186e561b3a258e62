"""The first split of a user's patterns into folds."""

from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array
from pointproc.evaluation.splits import Splitter
from pointproc.storage.tables.events import Events

DEFAULT_FOLDS = 5


class Split(NamedTuple):
    """Each pattern's fold, how many of the folds are tested, and how they were made in `words`."""

    assigned: Array
    tested: int
    words: str


def split(
    events: Events, labels: list[str], codes: Array, folds: int | None, train_first: int | None, seed: int
) -> Split:
    """Stratified folds, which keep any subjects whole; or one split in time."""
    if train_first is not None:
        if folds is not None or events.groups is not None:
            raise InputError("--train-first makes its own split; give it without --folds and --group")
        words = f"each label's first {train_first} patterns train, and the rest are tested"
        return Split(_split_in_time(events, labels, codes, train_first), 1, words)
    if folds is None:
        folds = (
            DEFAULT_FOLDS if events.groups is None else max(2, min(DEFAULT_FOLDS, len(set(events.groups))))
        )
    assigned = _cross_validation(
        events, labels, codes, whole("--folds", folds, least=2), whole("--seed", seed)
    )
    count = int(assigned.max()) + 1
    grouping = "" if events.groups is None else f", grouped by {events.options.group}"
    return Split(assigned, count, f"{count} stratified folds{grouping}")


def _split_in_time(events: Events, labels: list[str], codes: Array, first: int) -> Array:
    for label, size in zip(labels, np.bincount(codes), strict=True):
        if size <= whole("--train-first", first, least=1):
            raise InputError(
                f"class {label!r} has {size} patterns, so --train-first {first} leaves none to test"
            )
    return Splitter(codes).split_in_time(events.periods, first)


def _cross_validation(events: Events, labels: list[str], codes: Array, count: int, seed: int) -> Array:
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
    subjects = None if events.groups is None else np.unique(events.groups, return_inverse=True)[1]
    assigned = Splitter(codes, subjects).first_folds(count, seed)
    for fold in np.unique(assigned):
        if unlearned := set(codes).difference(codes[assigned != fold]):
            label = labels[min(unlearned)]
            raise InputError(f"class {label!r} occurs in too few groups to be both learned and tested")
    return assigned
