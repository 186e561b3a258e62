"""The scene of one cell of a simulated study."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, number, whole
from pointproc._support.frozen import fingerprint, freeze
from pointproc._support.limits import check_limit
from pointproc._support.types import Array, Entry, Json
from pointproc.packing import pack_patterns, unpack_patterns
from pointproc.patterns import Patterns, cut_short
from pointproc.processes.base import Process
from pointproc.study.definition import Cell, Simulated, Value
from pointproc.study.recipes import Recipe
from pointproc.study.resolving import by_label, resolve
from pointproc.study.revisions import Revisions
from pointproc.study.scenes import Sample, Scene, Size
from pointproc.windows.own import beginning


class Purpose(IntEnum):
    """Each has a random stream of its own."""

    PATTERNS = 0
    MEASURING = 1
    LENGTHS = 2
    SEEDING = 3


@dataclass(frozen=True)
class SceneClass:
    """One class, with the cell's values written in. `place` says where the study defines its process."""

    label: Value
    recipe: Recipe
    train: int
    test: int
    place: str


@dataclass(frozen=True)
class SimulatedScene(Scene):
    """Classes that are drawn anew in each replication, by the `samplers` of those revisions.

    With `lengths`, each pattern is drawn in the whole window and then cut short, at a uniform length between
    them.
    """

    seed: int
    classes: tuple[SceneClass, ...]
    samplers: Revisions
    lengths: tuple[float, float] | None = None

    @classmethod
    def of(cls, source: Simulated, cell: Cell, seed: int, samplers: Revisions) -> SimulatedScene:
        is_geojson = isinstance(source.window.get("polygon"), Mapping)
        with located("window"):
            window = source.window if is_geojson else freeze(resolve(source.window, cell))
        trains = by_label("train", 0 if source.train is None else source.train, source.labels)
        tests = by_label("test", source.test, source.labels)
        classes = []
        for label, recipe, train, test in zip(source.labels, source.recipes, trains, tests, strict=True):
            known = {**cell, source.parameter: label} if source.parameter else cell
            with located(source.place_of(label)):
                resolved = recipe.resolved(known)
            sizes = (
                _pattern_count("train", train, known, least=0),
                _pattern_count("test", test, known, least=1),
            )
            classes.append(SceneClass(label, resolved, *sizes, source.place_of(label)))
        with located("lengths"):
            lengths = freeze(resolve(source.lengths, cell))
        return cls(window, seed, tuple(classes), samplers, lengths)

    def to_json(self) -> Json:
        classes = [
            {"label": item.label, "process": item.recipe.to_json(), "train": item.train, "test": item.test}
            for item in self.classes
        ]
        return {
            "seed": self.seed,
            "window": self.written_window,
            "classes": classes,
            **self.samplers.for_key(),
            **({"lengths": self.lengths} if self.lengths else {}),
        }

    @property
    def labels(self) -> list[Any]:
        return [item.label for item in self.classes]

    @property
    def own_windows(self) -> bool:
        return self.lengths is not None

    @functools.cached_property
    def processes(self) -> list[Process]:
        """Each class's process."""
        built = []
        for item in self.classes:
            with located(item.place):
                built.append(item.recipe.build(self.samplers))
        return built

    def check(self) -> None:
        """Refuse a process that does not suit the window, and sizes past the limits."""
        window = self.window
        if self.lengths:
            with located("lengths"):
                longest = beginning(window, np.inf)
                shortest = number("the least", self.lengths[0], above=0)
                number("the greatest", self.lengths[1], least=shortest, most=longest.high[0] - longest.low[0])
        for item, process in zip(self.classes, self.processes, strict=True):
            with located(item.place):
                process.check(window)
                check_limit("POINTS", process.typical_count(window))
        check_limit("REPLICATION_POINTS", self.size.patterns + self.size.points)

    @property
    def _class_sizes(self) -> Array:
        """A row for training and one for testing."""
        return np.array([[item.train for item in self.classes], [item.test for item in self.classes]])

    @functools.cached_property
    def size(self) -> Size:
        train, test = self._class_sizes
        typical = [process.typical_count(self.window) for process in self.processes]
        return Size(int((train + test).sum()), int(train.sum()), float((train + test) @ typical))

    def stored_under(self, replication: int) -> int:
        return replication

    @functools.cached_property
    def _streams(self) -> list[int]:
        return [
            int(fingerprint(self.seed, self.written_window, item.recipe.to_json(), item.label), 16)
            for item in self.classes
        ]

    def rng(self, code: int, replication: int, purpose: Purpose = Purpose.PATTERNS) -> np.random.Generator:
        """A stream of one class in one replication."""
        seeds = np.random.SeedSequence(self._streams[code], spawn_key=(replication, int(purpose)))
        return np.random.default_rng(seeds)

    def method_rng(self, replication: int) -> np.random.Generator:
        return self.rng(0, replication, Purpose.SEEDING)

    def draw(self, replication: int) -> Entry:
        """The training patterns class by class, then the test patterns."""
        parts = []
        tested = []
        for code, (item, process) in enumerate(zip(self.classes, self.processes, strict=True)):
            wanted = item.train + item.test
            drawn = process.sample(self.window, wanted, self.rng(code, replication))
            if len(drawn) != wanted:
                raise InputError(
                    f"{type(process).__name__} drew {len(drawn)} patterns when asked for {wanted}"
                )
            if self.lengths:
                drawn = cut_short(
                    drawn, self.rng(code, replication, Purpose.LENGTHS).uniform(*self.lengths, wanted)
                )
            parts.append(drawn)
            tested += [False] * item.train + [True] * item.test
        return pack_patterns(Patterns.concatenate(parts)[np.argsort(tested, kind="stable")])

    def sample(self, entry: Entry, replication: int) -> Sample:
        sizes = self._class_sizes
        codes = np.repeat(np.tile(np.arange(len(self.classes)), 2), sizes.ravel())
        train, test = np.split(np.arange(len(codes)), [sizes[0].sum()])
        return Sample(unpack_patterns(entry, self.window), codes, train, test, references=train)


def _pattern_count(role: str, written: Any, parameters: Cell, least: int) -> int:
    with located(role):
        return whole("the number of patterns", resolve(written, parameters), least=least)
