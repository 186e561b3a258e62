"""What a study records of a user's own patterns."""

from __future__ import annotations

from dataclasses import dataclass, fields

from pointproc._types import Json
from pointproc.frozen import Frozen, freeze, thaw


@dataclass(frozen=True)
class Observed:
    """Labelled patterns from a table, split into folds. The arrays themselves are in the store.

    Attributes:
        digest: A hash of the patterns, their labels and their folds.
        splits: How the folds were made, in words.
        patterns, points: How many there are.
        columns: The options with which the table was read.
        notes: What the reader left out, inferred or assumed.
    """

    digest: str
    window: Frozen
    labels: tuple[str, ...]
    splits: str
    patterns: int
    points: int
    columns: Frozen
    notes: tuple[str, ...]

    @classmethod
    def from_json(cls, written: Json) -> Observed:
        return cls(**freeze(written))

    def to_json(self) -> Json:
        return {item.name: thaw(getattr(self, item.name)) for item in fields(self)}
