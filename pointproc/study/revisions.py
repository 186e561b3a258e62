"""Revisions: which version of each sampler, distance and method a store's contents come from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from pointproc._support.frozen import freeze
from pointproc._support.types import Json


class Role(StrEnum):
    """The kinds of code that have a revision."""

    SAMPLER = "sampler"
    MAP = "map"
    DISTANCE = "distance"
    METHOD = "method"
    STEP = "step"
    SEEDING = "seeding"  # of a method that takes `random_state` or `rng`


class Part(NamedTuple):
    """One piece of code, such as the method ``count``."""

    role: Role
    name: str

    def __str__(self) -> str:
        return f"{self.role} {self.name}"

    @property
    def is_code(self) -> bool:
        """Whether it is of a kind that a user can write."""
        return self.role in (Role.SAMPLER, Role.METHOD)

    @property
    def in_words(self) -> str:
        return f"seeding of {self.name}" if self.role is Role.SEEDING else str(self)


INTENSITY_MAP = Part(Role.MAP, "intensity")
CLUES = Part(Role.MAP, "clues")
# Steps that bear only on some evaluations, so that no simulated study is recomputed when they change.
PREPARATION = Part(Role.STEP, "preparation")  # where patterns have their own windows
SUBJECTS = Part(Role.STEP, "subjects")  # where whole ones are held out
RELABELLING = Part(Role.STEP, "relabelling")  # where the labellings are few enough to list
STEP_REVISIONS = {PREPARATION: 2, SUBJECTS: 2, RELABELLING: 2}
SEEDING_REVISION = 2  # the first gave every replication the seed 0


@dataclass(frozen=True)
class Revisions:
    """The revision of each part that something depends on."""

    numbers: Mapping[Part, int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "numbers", freeze(self.numbers))

    @classmethod
    def from_json(cls, written: Json) -> Revisions:
        words = [key.partition(" ") for key in written]
        parts = [Part(Role(role), name) for role, _, name in words]
        return cls(dict(zip(parts, written.values(), strict=True)))

    def to_json(self) -> Json:
        return {str(part): number for part, number in self.numbers.items()}

    def only(self, role: Role) -> Revisions:
        """Those of one kind of part."""
        return Revisions({part: number for part, number in self.numbers.items() if part.role is role})

    def for_key(self) -> Json:
        """What a key in the store adds for them: nothing for first revisions, as in format 1."""
        later = {name: number for name, number in self.to_json().items() if number != 1}
        return {"revisions": later} if later else {}

    def changes_since(self, stored: Revisions) -> list[str]:
        """In words, each part of both whose revision differs. What is unrecorded was at its first."""
        seedings = [Part(Role.SEEDING, part.name) for part in stored.only(Role.METHOD).numbers]
        before = dict.fromkeys([*self.only(Role.STEP).numbers, *seedings], 1) | dict(stored.numbers)
        return [
            f"the {part.in_words} has changed from revision {before[part]} to {number}"
            for part, number in self.numbers.items()
            if before.get(part, number) != number
        ]
