"""The scene of one cell of a plan. Each replication has a truth of its own, the same in every cell."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.frozen import freeze
from pointproc._support.limits import check_limit
from pointproc._support.types import Array, Entry, Json
from pointproc.packing import pack_patterns, unpack_patterns
from pointproc.patterns import Patterns
from pointproc.study.definition import Cell
from pointproc.study.piloted import REVISION, Piloted
from pointproc.study.resolving import json_ready
from pointproc.study.scenes import Sample, Scene, Size

if TYPE_CHECKING:
    from pointproc.inference.pilot.model import PilotModel

_TRUTH, _TRAINING, _TESTING, _SEEDING = range(4)  # each has a random stream of its own


@dataclass(frozen=True)
class PilotedScene(Scene):
    """So many `train` patterns of each class, in the pilot's window or in records of that `length`."""

    source: Piloted
    seed: int
    train: int
    length: float | None

    @classmethod
    def of(cls, source: Piloted, cell: Cell, seed: int) -> PilotedScene:
        scene = cls(
            source.model["window"],
            source,
            seed,
            int(cell["train"]),
            float(cell["T"]) if "T" in cell else None,
        )
        return replace(scene, written_window=freeze(json_ready(scene.model.window_of(scene.length).spec())))

    @functools.cached_property
    def model(self) -> PilotModel:
        from pointproc.inference.pilot.model import PilotModel  # slow to load, and few studies need it

        return PilotModel.from_json(self.source.model)

    def to_json(self) -> Json:
        return {"pilot": self.source.drawn_from, "seed": self.seed, "train": self.train, "T": self.length}

    @property
    def labels(self) -> list[Any]:
        return list(self.source.labels)

    @property
    def own_windows(self) -> bool:
        return False

    @functools.cached_property
    def size(self) -> Size:
        patterns = len(self.labels) * (self.train + self.source.test)
        each = self.model.baseline.sum() * self.window.volume / self.model.bins.window.volume
        return Size(patterns, len(self.labels) * self.train, float(patterns * each))

    def check(self) -> None:
        check_limit("REPLICATION_POINTS", self.size.patterns + self.size.points, "--vary smaller sizes")

    def stored_under(self, replication: int) -> int:
        return replication

    def _rng(self, replication: int, *purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replication, *purpose)))

    def method_rng(self, replication: int) -> np.random.Generator:
        return self._rng(replication, _SEEDING)

    @property
    def _subjects(self) -> Array:
        """Those of one class's training patterns."""
        return np.arange(self.train) // max(self.source.each_subject, 1)

    def draw(self, replication: int) -> Entry:
        """The training patterns class by class, then the test patterns."""
        from pointproc.inference.pilot.model import Population

        if self.source.revision != REVISION:
            raise InputError("this plan was drawn by another version; run `pointproc plan` into a new store")
        population = Population(
            self.model, self.model.draw_truth(self._rng(replication, _TRUTH)), self.length
        )
        roles = {_TRAINING: self._subjects, _TESTING: np.arange(self.source.test)}
        parts = [
            population.draw(code, subjects, self._rng(replication, role, code))
            for role, subjects in roles.items()
            for code in range(len(self.labels))
        ]
        return pack_patterns(Patterns.concatenate(parts))

    def sample(self, entry: Entry, replication: int) -> Sample:
        classes = np.arange(len(self.labels))
        codes = np.append(classes.repeat(self.train), classes.repeat(self.source.test))
        train, test = np.split(np.arange(len(codes)), [len(classes) * self.train])
        subjects = None
        if self.source.each_subject > 1:
            named = np.append(np.tile(self._subjects, len(classes)) + codes[train] * self.train, test)
            subjects = np.unique(named, return_inverse=True)[1]
        return Sample(unpack_patterns(entry, self.window), codes, train, test, train, subjects)
