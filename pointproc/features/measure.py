"""What a measure is: a frozen value that turns patterns into one family of named features."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, Self

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pair_counts import PairCounter
from pointproc.features.statistics.pattern import PatternStatistic, has_geometry
from pointproc.features.statistics.periodogram import Periodogram
from pointproc.features.typical import Typical
from pointproc.patterns import Patterns
from pointproc.windows import Region


class Aspect(StrEnum):
    """What a measure is about. The report lists a few clues of each."""

    COUNTS = "counts"
    PLACE = "where"
    SPACING = "spacing"
    UNEVENNESS = "unevenness"
    RHYTHM = "rhythm"
    DIRECTION = "direction"
    SHAPE = "shape"
    TYPES = "which types"
    TYPE_PAIRS = "which pairs of types"
    NUMERIC_MARKS = "numeric marks"
    COUPLING = "what goes with a type or mark"
    TIMING = "timing between types"
    TRIPLES = "three types together"
    ORDER = "order"
    COVARIATES = "covariates"


class Feature(NamedTuple):
    """One column.

    Attributes:
        name: Unique among all the features, with any distance in the data's units.
        values: One for each pattern, in plain units; NaN where it is undefined.
        stabilised: The same on a scale that suits a linear model, if that is another.
        words: What the stabilised values show, if the name would mislead or say too much.
        topic: What it has in common with features that are nearly the same. Only the best of them is a clue.
        leading: Whether it is one of the few that sum a pattern up, and that are watched for anything odd.
        primary: Whether it is one of those that the field would test first. They get more of the level.
        relative: The values with the numbers of points taken out, and what that adds to the name. Groups are
            compared in these, or a difference in density would pass for one in everything. Unlike the
            `values`, they may be scaled to the whole batch.
    """

    name: str
    values: Array
    stabilised: Array | None = None
    words: str = ""
    topic: str = ""
    leading: bool = False
    primary: bool = False
    relative: tuple[Array, str] | None = None

    @property
    def for_learning(self) -> Array:
        return self.values if self.stabilised is None else self.stabilised

    @property
    def description(self) -> str:
        """Of the values `for_learning`."""
        return self.words or self.name


@dataclass(frozen=True)
class Reference:
    """The training patterns, and what measures share of them.

    Attributes:
        patterns: The patterns, or their quadrats.
        counts: Of the whole patterns.
        neighbours, pairs, periodogram: Measures that take these as they are share one computation.
    """

    patterns: Patterns
    typical: Typical
    counts: Counts
    neighbours: NeighbourSearch
    pairs: PairCounter
    periodogram: Periodogram

    @property
    def has_geometry(self) -> bool:
        """Whether the points have coordinates, in up to three dimensions or on a sphere."""
        return has_geometry(self.patterns.frame)

    @property
    def is_euclidean(self) -> bool:
        """Whether they have those, and not on a sphere."""
        return self.has_geometry and isinstance(self.patterns.frame, Region)

    @property
    def on_line(self) -> bool:
        return self.has_geometry and self.typical.dim == 1

    @property
    def axes(self) -> int:
        """Of the Euclidean space in which the points lie: three for a sphere."""
        return self.typical.dim if self.is_euclidean else 3


class Batch(NamedTuple):
    """Patterns to be measured, their `counts`, and the `results` of the measure's statistic for each."""

    patterns: Patterns
    counts: Counts
    results: Sequence[Any]


@dataclass(frozen=True)
class Measure(State, ABC):
    """A family of features. Its fields are all its constants, and a saved model holds them.

    Attributes:
        revision: Raised whenever its values change.
        wide: Whether it has so many columns that it is in the table of features only on request.
        refines: Whether they only refine another family's, and so give no clues.
        quick: Whether it is cheap and needs no compiling, so that the checks on a user's data can take it.
        same_units: Whether its columns' relative sizes mean something, so that they are scaled together.
        on_tiles: Whether it reads the `counts` of whole patterns. The others are taken in any quadrats.
    """

    aspect: ClassVar[Aspect]
    wide: ClassVar[bool] = False
    refines: ClassVar[bool] = False
    quick: ClassVar[bool] = False
    same_units: ClassVar[bool] = False
    on_tiles: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, reference: Reference) -> Self | None:
        """The measure for patterns like these; None where it does not apply."""

    @property
    def statistic(self) -> PatternStatistic | None:
        """Its costly part, if it has one. That is cached."""
        return self if isinstance(self, PatternStatistic) else None

    @abstractmethod
    def features(self, batch: Batch) -> Iterable[Feature]:
        """The same features for any patterns. A pattern's values must not depend on the others."""

    def for_learning(self, batch: Batch) -> Array | None:
        """The stabilised values as one table, if there is a quicker way to it than naming every feature."""
        return None
