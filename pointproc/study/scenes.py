"""Scenes. A scene is what the methods of one cell look at: its window, classes and numbers of patterns.

Cells that differ only in a method's option share a scene, and so share their patterns and distances.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pointproc._support.errors import located
from pointproc._support.frozen import Frozen, fingerprint, thaw
from pointproc._support.types import Array, Entry, Json
from pointproc.evaluation.outcomes import Classes, Numbers, Outcome
from pointproc.evaluation.splits import Splitter
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation
from pointproc.windows import Window, build_window


@dataclass(frozen=True)
class Sample:
    """One replication's patterns.

    Attributes:
        codes: Each pattern's class, as a position in the scene's labels.
        train, test: The positions of the patterns in each role.
        references: The patterns that the distance matrix has columns for.
        subjects: Each pattern's subject as a number, if they are grouped.
        preparation: The one that was chosen for all the folds of a user's patterns.
        numbers: Their outcome, if it is a number. The classes are then its ranges.
    """

    patterns: Patterns
    codes: Array
    train: Array
    test: Array
    references: Array
    subjects: Array | None = None
    preparation: Preparation | None = None
    numbers: Numbers | None = None

    @property
    def outcome(self) -> Outcome:
        return self.numbers or Classes(self.codes, [str(code) for code in range(self.codes.max() + 1)])

    @property
    def splitter(self) -> Splitter:
        return Splitter(self.codes, self.subjects)

    @functools.cached_property
    def training(self) -> Patterns:
        return self.patterns[self.train]

    @functools.cached_property
    def testing(self) -> Patterns:
        return self.patterns[self.test]


class Size(NamedTuple):
    """How many patterns and references a replication has, and about how many points."""

    patterns: int
    references: int
    points: float


@dataclass(frozen=True)
class Scene(ABC):
    """Draws, or unpacks from a store, the sample of each replication. A fold is a replication too."""

    written_window: Frozen

    @abstractmethod
    def to_json(self) -> Json:
        """Everything that its patterns depend on."""

    @property
    @abstractmethod
    def labels(self) -> list[Any]:
        """The classes, in the study's order."""

    @property
    @abstractmethod
    def size(self) -> Size: ...

    @property
    @abstractmethod
    def own_windows(self) -> bool:
        """Whether each pattern has its own, within `window`."""

    def check(self) -> None:  # noqa: B027
        """Raise InputError if its patterns cannot be drawn."""

    @property
    def patterns_key(self) -> str:
        """The scene under which a store files its patterns."""
        return self.key

    @abstractmethod
    def stored_under(self, replication: int) -> int:
        """The replication under which a store files this one's patterns and distances."""

    @abstractmethod
    def draw(self, replication: int) -> Entry:
        """A replication's patterns, as a store holds them."""

    @abstractmethod
    def sample(self, entry: Entry, replication: int) -> Sample:
        """Unpack them."""

    @abstractmethod
    def method_rng(self, replication: int) -> np.random.Generator:
        """The stream from which a method is seeded. It is the same for every method."""

    @functools.cached_property
    def key(self) -> str:
        """Its name in a store."""
        return fingerprint(self.to_json())

    @functools.cached_property
    def window(self) -> Window:
        with located("window"):
            return build_window(thaw(self.written_window))

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker is sent the fields alone, and builds the rest for itself."""
        return type(self), tuple(getattr(self, item.name) for item in fields(self))
