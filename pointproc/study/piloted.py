"""What a plan's study records of its pilot."""

from __future__ import annotations

from dataclasses import dataclass, fields

from pointproc._support.frozen import Frozen, freeze, thaw
from pointproc._support.types import Json

REVISION = 1  # of how truths and their patterns are drawn


@dataclass(frozen=True)
class Piloted:
    """Patterns that are drawn from a model of a pilot.

    Attributes:
        digest: A hash of the pilot's patterns, labels and subjects.
        model: The `PilotModel`, as JSON has it.
        test: Patterns of each class in a replication, each from a subject of its own.
        each_subject: A training subject's patterns of one class; 0 if the pilot has no subjects.
        own_cell: The cell that is like the pilot's own cross-validation.
        scores: Each method's balanced accuracy there, with the ends of its 95% interval.
        target: The accuracy that is wanted.
        own_windows: Whether the pilot's windows differ, so that no trend could be sought.
        notes: What the model leaves out, and any reasons to doubt the pilot.
    """

    digest: str
    labels: tuple[str, ...]
    model: Frozen
    test: int
    each_subject: int
    own_cell: Frozen
    scores: Frozen
    target: float
    own_windows: bool = False
    notes: tuple[str, ...] = ()
    revision: int = REVISION

    @classmethod
    def from_json(cls, written: Json) -> Piloted:
        return cls(**freeze(written))

    def to_json(self) -> Json:
        return {item.name: thaw(getattr(self, item.name)) for item in fields(self)}

    @property
    def drawn_from(self) -> Json:
        """What the patterns depend on. The rest may change as a store grows."""
        names = ("digest", "labels", "model", "test", "each_subject", "revision")
        return {name: thaw(getattr(self, name)) for name in names}
