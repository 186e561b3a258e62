"""What a study records of a user's own patterns."""

from __future__ import annotations

from dataclasses import dataclass, fields

from pointproc._support.frozen import Frozen, freeze, thaw
from pointproc._support.types import Json

_SINCE_FORMAT_3 = ("preparation", "cautions", "relabellings", "outcome", "period", "covariates")


@dataclass(frozen=True)
class Observed:
    """Labelled patterns from a table, split into folds. The arrays themselves are in the store.

    Attributes:
        digest: A hash of the patterns, their labels and their folds.
        splits: How the folds were made, in words.
        patterns, points: How many there are.
        columns: The options with which the table was read.
        notes: What the reader left out, inferred or assumed.
        warnings: The further notes that a reader of the results must not miss.
        window: The shared one, or the frame around the patterns if they have `own_windows`.
        subjects: How many there are; 0 if the patterns are not grouped.
        repeats: How many times the folds are dealt. Each fold of each repeat is a replication.
        permutations: How many times the labels are shuffled, for a p-value.
        preparation: What was done to the patterns before the methods saw them, in words.
        cautions: What in the file, apart from the science, could tell the classes apart or leak across folds.
        relabellings: How many labellings the shuffles can give, if they are few enough to list; else 0.
        outcome: The name of a numeric one. The labels are then its ranges.
        period: That of its whole turn, if it is an angle.
        covariates: The names of those that are adjusted for.
    """

    digest: str
    window: Frozen
    labels: tuple[str, ...]
    splits: str
    patterns: int
    points: int
    columns: Frozen
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    own_windows: bool = False
    subjects: int = 0
    repeats: int = 1
    permutations: int = 0
    preparation: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    relabellings: int = 0
    outcome: str = ""
    period: float = 0.0
    covariates: tuple[str, ...] = ()

    @property
    def shuffles(self) -> int:
        """How many are run: the `permutations` asked for, or every other labelling if those are fewer."""
        return min(self.permutations, self.relabellings - 1) if self.relabellings else self.permutations

    @classmethod
    def from_json(cls, written: Json) -> Observed:
        return cls(**freeze(written))

    def to_json(self) -> Json:
        written = {item.name: thaw(getattr(self, item.name)) for item in fields(self)}
        # Without the empty ones, a store of format 2 still finds its results under their name.
        return {name: value for name, value in written.items() if value or name not in _SINCE_FORMAT_3}
