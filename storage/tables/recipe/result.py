"""What the reader gives."""

from dataclasses import dataclass, field, replace

import pandas as pd

from pointproc._support.types import Array, Json
from pointproc.patterns import Patterns
from pointproc.storage.tables.columns.header import find_column
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.recipe.definition import Recipe


@dataclass(frozen=True)
class Events:
    """A table's patterns, ordered by label, then id, then period.

    Attributes:
        patterns: The patterns.
        labels: Each one's label, as text; empty text without a label column.
        names: Each one's id or period.
        groups: Each one's value in the `group` column, or None.
        periods: Each one's period, counted from 0.
        table: A row for each: its ids, and the other columns that are constant within every pattern.
        remarks: What was left out, inferred or assumed.
        options: The options, with what was guessed filled in.
        dated: Whether the one coordinate is a date, as days since 1970.
        lost: A mask of the patterns that lay mostly outside the window.
        resolution: For projected degrees, the km to which each axis was rounded.
        header: The table's columns.
        recipe: What was decided about the table, to be printed.
    """

    patterns: Patterns
    labels: Array
    names: Array
    groups: Array | None
    periods: Array
    table: pd.DataFrame = field(repr=False)
    remarks: tuple[Note, ...]
    options: Options = field(repr=False)
    dated: bool = field(repr=False)
    lost: Array = field(repr=False)
    resolution: Array | None = field(repr=False)
    header: tuple[str, ...] = field(repr=False)
    recipe: Recipe = field(repr=False)

    @property
    def notes(self) -> list[str]:
        """The remarks as text."""
        return [note.text for note in self.remarks]

    @property
    def columns(self) -> Json:
        """The keywords of `read_patterns` that suit another such file."""
        return self.options.reusable()

    def column(self, name: str) -> pd.Series:
        """A column of `table`, whatever the case and the spacing of its name."""
        return self.table.iloc[:, find_column(name, list(self.table.columns))]

    def only(self, kept: Array) -> "Events":
        """The patterns of a mask."""
        return replace(
            self,
            patterns=self.patterns[kept],
            labels=self.labels[kept],
            names=self.names[kept],
            groups=None if self.groups is None else self.groups[kept],
            periods=self.periods[kept],
            table=self.table[kept].reset_index(drop=True),
            lost=self.lost[kept],
        )
