"""The first split of a user's patterns into folds."""

import contextlib
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array
from pointproc.evaluation.outcomes import Numbers, Outcome
from pointproc.evaluation.shared_events import find_shared_events
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.twins import twin_groups, without_twins
from pointproc.storage.tables.events import Events

DEFAULT_FOLDS = 5
# For a numeric outcome:
_LEAST_PATTERNS = 10
_LEAST_SUBJECTS = 3
_LEAST_TRAINING = 4


class Split(NamedTuple):
    """Each pattern's fold, how many of the folds are `tested`, and how they were made in `words`.

    Attributes:
        groups: The name of what each pattern stays with: its subject, or else its twins.
        links: The pairs of twins, which are patterns that share events.
        keeps_twins_apart: Whether every fold can do without the twins of the patterns that it tests.
    """

    assigned: Array
    tested: int
    words: str
    groups: Array | None = None
    links: Array = np.empty((0, 2), dtype=np.int64)
    keeps_twins_apart: bool = True

    def training(self) -> list[Array]:
        """The positions that each fold learns from."""
        links = self.links if self.keeps_twins_apart else self.links[:0]
        tests = [self.assigned == fold for fold in range(self.tested)]
        return [without_twins(np.flatnonzero(~test), np.flatnonzero(test), links) for test in tests]


def split(events: Events, outcome: Outcome, folds: int | None, train_first: int | None, seed: int) -> Split:
    """Stratified folds, which keep any subjects whole; or one split in time."""
    codes = outcome.codes
    deal = _deal_numbers if isinstance(outcome, Numbers) else _deal_classes
    if train_first is None:
        found = deal(events.groups, str(events.options.group), outcome, folds, seed)
    elif folds is not None or events.groups is not None:
        raise InputError("--train-first makes its own split; give it without --folds and --group")
    else:
        found = _split_in_time(events, outcome, train_first)
    links = find_shared_events(events.patterns)
    if not len(links):
        return found
    if train_first is None and events.groups is None:
        numbers = twin_groups(links, codes, found.tested)
        groups = np.array([f"twins {number}" for number in numbers])
        with contextlib.suppress(InputError):  # a caution then says that they cannot be kept apart
            found = deal(groups, "shared events", outcome, folds, seed)
    found = found._replace(links=links)
    return found._replace(
        keeps_twins_apart=all(set(codes[train]) == set(codes) for train in found.training())
    )


def split_if_possible(events: Events, outcome: Outcome) -> Split:
    """The usual one, for a command that only needs to know what it would be; none if there are too few."""
    for folds in (None, 2):
        with contextlib.suppress(InputError):
            return split(events, outcome, folds, None, seed=0)
    return Split(np.zeros_like(outcome.codes), 0, "", events.groups)


def _split_in_time(events: Events, outcome: Outcome, first: int) -> Split:
    codes = outcome.codes
    if isinstance(outcome, Numbers):
        if not _LEAST_TRAINING <= whole("--train-first", first, least=1) < len(codes):
            raise InputError(f"--train-first must be from {_LEAST_TRAINING} to {len(codes) - 1}")
        assigned = Splitter(np.zeros_like(codes)).split_in_time(events.periods, first)
        return Split(assigned, 1, f"the first {first} patterns train, and the rest are tested")
    for label, size in zip(outcome.labels, np.bincount(codes), strict=True):
        if size <= whole("--train-first", first, least=1):
            remedy = f"give --train-first {size - 1} or less" if size > 1 else "each class needs at least two"
            raise InputError(
                f"class {label!r} has {size} patterns, so --train-first {first} leaves none to test; {remedy}"
            )
    words = f"each label's first {first} patterns train, and the rest are tested"
    return Split(Splitter(codes).split_in_time(events.periods, first), 1, words)


def _require_two_of_each(labels: list[str], codes: Array, subjects: Array | None, grouping: str) -> None:
    """No choice of folds can help a class that could not be both learned and tested."""
    remedy = "; leave it out with --classes, or merge it" if len(labels) > 2 else ""
    for code, label in enumerate(labels):
        if np.count_nonzero(codes == code) < 2:
            raise InputError(
                f"class {label!r} has 1 pattern, but each class needs at least two: "
                f"one to learn from, and one to test{remedy}"
            )
        if subjects is not None and len(np.unique(subjects[codes == code])) < 2:
            raise InputError(
                f"class {label!r} occurs in too few groups to be both learned and tested: "
                f"it needs at least two values of {grouping}{remedy}"
            )


def _dealt(assigned: Array, groups: Array | None, grouping: str) -> Split:
    tested = int(assigned.max()) + 1
    grouped = "" if groups is None else f", grouped by {grouping}"
    return Split(assigned, tested, f"{tested} stratified folds{grouped}", groups)


def _deal_numbers(
    groups: Array | None, grouping: str, outcome: Outcome, folds: int | None, seed: int
) -> Split:
    """Each fold gets its share of each range."""
    splitter = Splitter(outcome.codes, None if groups is None else np.unique(groups, return_inverse=True)[1])
    available = splitter.groups.max() + 1
    if len(outcome.codes) < _LEAST_PATTERNS or available < _LEAST_SUBJECTS:
        raise InputError(
            f"testing a prediction of a number needs at least {_LEAST_PATTERNS} patterns, "
            f"and with --group {_LEAST_SUBJECTS} subjects"
        )
    count = min(DEFAULT_FOLDS, available) if folds is None else whole("--folds", folds, least=2)
    if available < count:
        raise InputError(f"there are too few to fill {count} folds; lower --folds to {available}")
    assigned = np.unique(splitter.further_folds(count, whole("--seed", seed), 0), return_inverse=True)[1]
    return _dealt(assigned, groups, grouping)


def _deal_classes(
    groups: Array | None, grouping: str, outcome: Outcome, folds: int | None, seed: int
) -> Split:
    labels = outcome.labels
    codes = outcome.codes
    subjects = None if groups is None else np.unique(groups, return_inverse=True)[1]
    _require_two_of_each(labels, codes, subjects, grouping)
    available = len(codes) if subjects is None else subjects.max() + 1
    count = min(DEFAULT_FOLDS, available) if folds is None else whole("--folds", folds, least=2)
    sizes = np.bincount(codes)
    most = min(sizes.min(), available)
    if sizes.min() < count:
        raise InputError(
            f"class {labels[sizes.argmin()]!r} has {sizes.min()} patterns, fewer than the {count} folds; "
            f"lower --folds to {most}"
        )
    if available < count:
        raise InputError(
            f"{grouping} has {available} values, fewer than the {count} folds; lower --folds to {most}"
        )
    assigned = Splitter(codes, subjects).first_folds(count, whole("--seed", seed))
    for fold in np.unique(assigned):
        if unlearned := set(codes).difference(codes[assigned != fold]):
            raise InputError(
                f"all the groups of class {labels[min(unlearned)]!r} fell in one fold; try another --seed "
                "or --folds"
            )
    return _dealt(assigned, groups, grouping)
