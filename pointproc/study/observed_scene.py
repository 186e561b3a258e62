"""The scene of a user's own patterns, whose replications are the folds."""

import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from pointproc._support.errors import InputError
from pointproc._support.frozen import thaw
from pointproc._support.types import Array, Entry, Json
from pointproc.evaluation.outcomes import Numbers
from pointproc.evaluation.scales import Scale
from pointproc.evaluation.splits import Splitter, numbered_by_appearance
from pointproc.evaluation.twins import without_twins
from pointproc.packing import unpack_patterns
from pointproc.patterns import Patterns, cut_short, starting_at
from pointproc.preparation.steps import Preparation
from pointproc.study.observed import Observed
from pointproc.study.scenes import Sample, Scene, Size
from pointproc.windows import Window, build_window
from pointproc.windows.own import beginning, from_time


def subjects_of(entry: Entry) -> Array | None:
    """Each stored pattern's subject as a number, in order of first appearance."""
    if not len(entry.get("groups", ())):
        return None
    return numbered_by_appearance(entry["groups"].astype(object))


def excerpts(X: Patterns, start: float | None, duration: float | None) -> Patterns:
    """So much of each record, from that time on. By default it is from the beginning, and to the end."""
    X = X if start is None else starting_at(X, start)
    return X if duration is None else cut_short(X, duration)


def _sides(entry: Entry, codes: Array, tested: Array) -> tuple[Array, Array]:
    """The positions that train, and those that are tested. A tested pattern's twins do neither.

    The first folds were checked to need no twins. A later deal keeps them if a class would else be lost.
    """
    train = np.flatnonzero(~tested)
    test = np.flatnonzero(tested)
    if len(entry.get("links", ())):
        apart = without_twins(train, test, entry["links"])
        train = apart if set(codes[apart]) == set(codes[train]) else train
    return train, test


@cached(LRUCache(maxsize=64), key=lambda scene, X, codes: scene.key, lock=threading.Lock())
def _preparation_of(scene: "ObservedScene", X: Patterns, codes: Array) -> Preparation:
    """It is chosen from all the scene's patterns, so that every fold and method gets the same."""
    return Preparation.choose(X, codes)


@dataclass(frozen=True)
class ObservedScene(Scene):
    """One set of patterns, stored once with their `codes` and first `folds`.

    Attributes:
        folds: How many are tested in each repeat.
        duration: If given, only so much of each record is used.
        start: If given, that is from this time on.
    """

    source: Observed
    seed: int
    folds: int
    duration: float | None = None
    start: float | None = None

    def to_json(self) -> Json:
        identifying = ("digest", "window", "labels", "patterns", "points", "splits")
        optional = {"subjects": self.source.subjects, "duration": self.duration}
        given = {name: value for name, value in optional.items() if value}
        if self.start is not None:
            given["start"] = self.start
        return {name: getattr(self.source, name) for name in identifying} | given

    @property
    def labels(self) -> list[Any]:
        return list(self.source.labels)

    @property
    def size(self) -> Size:
        return Size(self.source.patterns, self.source.patterns, self.source.points)

    @property
    def own_windows(self) -> bool:
        return self.source.own_windows

    @functools.cached_property
    def window(self) -> Window:
        whole = build_window(thaw(self.written_window))
        if self.own_windows:
            return whole
        later = whole if self.start is None else from_time(whole, self.start)
        return later if self.duration is None else beginning(later, self.duration)

    @property
    def whole(self) -> "ObservedScene":
        """The scene of the whole records."""
        return (
            self if self.duration is None and self.start is None else replace(self, duration=None, start=None)
        )

    @property
    def patterns_key(self) -> str:
        return self.whole.key

    def method_rng(self, replication: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replication,)))

    def stored_under(self, replication: int) -> int:
        return 0

    def draw(self, replication: int) -> Entry:
        raise InputError("the store has lost its patterns; run the same `pointproc evaluate` again")

    def assigned(self, entry: Entry, repeat: int) -> Array:
        """Each pattern's fold in one repeat."""
        if repeat == 0:
            return entry["folds"]
        return Splitter(entry["codes"], subjects_of(entry)).further_folds(self.folds, self.seed, 2 * repeat)

    def sample(self, entry: Entry, replication: int) -> Sample:
        patterns = excerpts(unpack_patterns(entry, self.whole.window), self.start, self.duration)
        repeat, fold = divmod(replication, self.folds)
        codes = entry["codes"]
        positions = np.arange(len(patterns))
        train, test = _sides(entry, codes, self.assigned(entry, repeat) == fold)
        preparation = _preparation_of(self, patterns, codes)
        return Sample(
            patterns, codes, train, test, positions, subjects_of(entry), preparation, self.numbers(entry)
        )

    def numbers(self, entry: Entry) -> Numbers | None:
        """The outcome, if it is a number."""
        if not self.source.outcome:
            return None
        values = entry["outcome"]
        scale = Scale.of(values, self.source.period)
        return Numbers(entry["codes"], self.labels, self.source.outcome, values, scale)

    def permuted(self, entry: Entry, sample: Sample, number: int) -> Iterator[Sample]:
        """Each fold's sample after one shuffle of the labels, or of the numbers.

        A single, fixed split is shuffled side by side. The preparation rests on the labels, so it is chosen
        again: a shuffle must be treated just as the true labels were.
        """
        numbers = sample.numbers
        moved = sample.codes if numbers is None else numbers.exchangeable(sample.subjects)
        _, firsts, kinds = np.unique(moved, return_index=True, return_inverse=True)
        if self.folds == 1:
            assigned = entry["folds"]
            for side in (0, 1):
                rows = np.flatnonzero(assigned == side)
                kinds[rows] = Splitter(kinds[rows]).shuffled_codes(self.seed, 2 * number + side)
            codes = sample.codes[firsts[kinds]]
        else:
            splitter = Splitter(kinds, sample.subjects)
            shuffle = splitter.listed_codes if self.source.relabellings else splitter.shuffled_codes
            kinds = shuffle(self.seed, number)
            codes = sample.codes[firsts[kinds]]
            assigned = Splitter(codes, sample.subjects).further_folds(self.folds, self.seed, 2 * number + 1)
        shuffled = replace(
            sample,
            codes=codes,
            preparation=Preparation.choose(sample.patterns, codes),
            numbers=numbers and replace(numbers, codes=codes, values=moved[firsts[kinds]]),
        )
        for fold in range(self.folds):
            train, test = _sides(entry, codes, assigned == fold)
            yield replace(shuffled, train=train, test=test)
