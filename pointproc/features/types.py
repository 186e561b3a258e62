"""Types of point: the levels of the categorical marks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.marks import Categories
from pointproc.patterns import Patterns

MOST_TYPES = 500  # rarer ones count as having no type, which bounds the number of features

Levels = Mapping[str, tuple[str, ...]]  # for each categorical mark


@dataclass(frozen=True)
class Types(State):
    """The types that training saw, each a combination of the categorical `marks`.

    A point of another type, or with a mark missing, has no type. It counts among all the points, and that is
    all.
    """

    marks: tuple[str, ...]
    levels: tuple[str, ...]

    @classmethod
    def of(cls, X: Patterns) -> Types | None:
        """None unless there are two or more."""
        marks = X.named_marks.categorical
        levels = X.named_marks.types(marks).commonest(MOST_TYPES) if marks else ()
        return cls(tuple(marks), levels) if len(levels) > 1 else None

    def of_points(self, X: Patterns) -> Categories:
        return X.named_marks.types(self.marks).under(self.levels)


def commonest_levels(X: Patterns, most: int) -> Levels:
    """Up to `most` of each categorical mark's levels."""
    marks = X.named_marks
    return {name: marks.categories(name).commonest(most) for name in marks.categorical}


def count_types(X: Patterns, types: Categories) -> Array:
    """Shape (patterns, levels)."""
    width = len(types.levels) + 1
    counts = np.bincount(X.owners * width + types.codes, minlength=len(X) * width)
    return counts.reshape(len(X), width)[:, :-1]


def count_levels(X: Patterns, levels: Levels) -> Iterator[tuple[list[str], Array]]:
    """For each mark: its levels' names, and their counts, shape (patterns, levels)."""
    for mark, own in levels.items():
        counts = count_types(X, X.named_marks.categories(mark).under(own))
        yield level_names(mark, own, len(levels)), counts


def level_names(mark: str, levels: Sequence[str], marks: int) -> list[str]:
    """The levels, with the mark's name if they are mere numbers or if there are several `marks`."""
    numbered = all(level.replace(".", "").lstrip("-").isdigit() for level in levels)
    return [f"{mark} {level}" if numbered or marks > 1 else level for level in levels]
