"""A point's attributes: whether it is of each type, and how high each of its numeric marks is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.features.types import commonest_levels, level_names
from pointproc.patterns import Patterns

MOST_MARKS = 40  # numeric ones: those with the most distinct values are taken
_LEAST_TYPES = 2  # of each categorical mark
_MOST_SAMPLED = 5000  # points among which distinct values are counted


class Variables(NamedTuple):
    """Some `values` with a row for each point, and a name for each column."""

    values: Array
    names: list[str]

    @classmethod
    def joined(cls, *parts: Variables) -> Variables:
        names = [name for part in parts for name in part.names]
        return cls(np.hstack([part.values for part in parts]), names)


def mid_ranks(values: Array) -> Array:
    """From 0, among the known values; ties share their mean rank, and NaN stays NaN."""
    order = values.argsort()[: np.isfinite(values).sum()]
    ordered = values[order]
    ranks = np.full(len(values), np.nan)
    if (ordered[1:] > ordered[:-1]).all():
        ranks[order] = np.arange(len(order))
    else:
        ranks[order] = (ordered.searchsorted(ordered) + ordered.searchsorted(ordered, side="right") - 1) / 2
    return ranks


def normal_scores(values: Array) -> Array:
    """The normal quantiles of the ranks, less their mean. A missing value counts as middling.

    So neither a mark's units and skew, nor a whole image's level of staining, play any part.
    """
    ranks = mid_ranks(np.where(np.isinf(values), np.nan, values))
    known = np.isfinite(ranks)
    count = max(int(known.sum()), 1)
    scores = np.where(known, ndtri((ranks + 0.5) / count), 0)
    return scores - known * (scores.sum() / count)


def finest_marks(X: Patterns, most: int, least_values: int = 0) -> tuple[str, ...]:
    """Up to `most` of the numeric marks, in sorted order: those with the most distinct values."""
    marks = X.named_marks
    if len(marks.numeric) <= most and not least_values:
        return tuple(marks.numeric)
    stride = 1 + len(X.points) // _MOST_SAMPLED
    distinct = {name: len(np.unique(marks.quantities(name)[::stride])) for name in marks.numeric}
    finest = sorted(distinct, key=lambda name: -distinct[name])[:most]
    return tuple(sorted(name for name in finest if distinct[name] >= least_values))


@dataclass(frozen=True)
class Attributes(State):
    """Each categorical mark with its `levels`, and the numeric `marks`."""

    levels: tuple[tuple[str, tuple[str, ...]], ...]
    marks: tuple[str, ...]

    @classmethod
    def of(cls, X: Patterns, most_types: int, most_marks: int = MOST_MARKS) -> Attributes:
        """The commonest types, shared evenly among the categorical marks."""
        each = max(most_types // max(len(X.named_marks.categorical), 1), _LEAST_TYPES)
        levels = [(mark, own) for mark, own in commonest_levels(X, each).items() if len(own) > 1]
        return cls(tuple(levels), finest_marks(X, most_marks))

    @property
    def type_names(self) -> list[str]:
        return [name for mark, own in self.levels for name in level_names(mark, own, len(self.levels))]

    @property
    def same_mark(self) -> Array:
        """Shape (types, types): whether two are levels of one categorical mark."""
        marks = np.repeat(np.arange(len(self.levels)), [len(own) for _, own in self.levels])
        return marks[:, None] == marks

    def __len__(self) -> int:
        return len(self.marks) + sum(len(own) for _, own in self.levels)

    def types(self, pattern: SortedPattern) -> Variables:
        """1 where a point is of the type, and otherwise 0."""
        if self.levels not in pattern.found:
            pattern.found[self.levels] = self._types(pattern)
        return pattern.found[self.levels]

    def _types(self, pattern: SortedPattern) -> Variables:
        columns = [np.empty((len(pattern), 0))]
        for mark, own in self.levels:
            columns.append(pattern.marks.categories(mark).under(own).codes[:, None] == np.arange(len(own)))
        return Variables(np.hstack(columns), self.type_names)

    def mark_scores(self, pattern: SortedPattern) -> Variables:
        """The numeric marks' normal scores."""
        scores = np.empty((len(pattern), len(self.marks)))
        for column, mark in enumerate(self.marks):
            if mark not in pattern.found:
                pattern.found[mark] = normal_scores(pattern.marks.quantities(mark))
            scores[:, column] = pattern.found[mark]
        return Variables(scores, [f"high {mark}" for mark in self.marks])

    def all(self, pattern: SortedPattern) -> Variables:
        return Variables.joined(self.types(pattern), self.mark_scores(pattern))
