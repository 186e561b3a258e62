"""The path through the points in the order of a numeric mark."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.relations.ordering import order_by, ordering_marks
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.statistics.summaries import correlation

_LEAST_POINTS = 3  # that make a turn


def _cross(first: Array, second: Array) -> Array:
    """Of vectors in the plane: above 0 if the second lies anticlockwise of the first."""
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


@dataclass(frozen=True)
class Paths(Measure, PatternStatistic):
    """For each of the `marks`.

    Attributes:
        returning: A point comes back if it lies this near to the last but one, in lengths of its step.
    """

    aspect = Aspect.ORDER

    marks: tuple[str, ...]
    axes: int
    returning: float = 0.4

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        marks = ordering_marks(reference.patterns)
        return cls(marks, reference.axes) if reference.has_geometry and marks else None

    def _describe(self, path: Array) -> dict[str, float]:
        steps = np.diff(path, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        total = lengths.sum() + TINY
        headings = steps / (lengths[:, None] + TINY)
        centred = path - path.mean(axis=0)
        variance = (centred**2).sum() / (len(path) - 1) + TINY
        comes_back = np.linalg.norm(steps[1:] + steps[:-1], axis=1) < self.returning * lengths[1:]
        found = {
            "the path's length": total,
            "the mean step": lengths.mean(),
            "the median step": np.median(lengths),
            "the shortest step": lengths.min(),
            "the longest step": lengths.max(),
            "the steps' coefficient of variation": lengths.std() * len(lengths) / total,
            "the mean squared step, over that in a random order": (lengths**2).mean() / (2 * variance),
            "the path's straightness": np.linalg.norm(path[-1] - path[0]) / total,
            "the mean cosine of a turn": (headings[1:] * headings[:-1]).sum(axis=1).mean(),
            "the share of steps that come back": comes_back.mean(),
            "the correlation of successive steps' lengths": correlation(lengths[1:], lengths[:-1]),
        }
        for axis in range(self.axes):
            along = f"along axis {axis + 1}"
            found[f"the first point's place {along}"] = path[0, axis]
            found[f"the last point's place {along}"] = path[-1, axis]
            found[f"the mean heading {along}"] = headings[:, axis].mean()
            if self.axes > 1:
                found[f"how far steps lie {along}"] = (headings[:, axis] ** 2).mean()
        if self.axes == 2:
            found["the mean sine of a turn, anticlockwise"] = _cross(headings[:-1], headings[1:]).mean()
            swept = _cross(centred[:-1], centred[1:]).mean()
            found["the sweep anticlockwise about the centre"] = swept / variance
        return found

    def _names(self) -> list[str]:
        return list(self._describe(np.zeros((_LEAST_POINTS, self.axes))))

    def of(self, pattern: SortedPattern) -> Array:
        found: list[float] = []
        for mark in self.marks:
            path = pattern.points[order_by(pattern, mark)] + pattern.window.low
            found += (
                self._describe(path).values() if len(path) >= _LEAST_POINTS else [np.nan] * len(self._names())
            )
        return np.array(found)

    def features(self, batch: Batch) -> Iterator[Feature]:
        names = [f"in order of {mark}, {name}" for mark in self.marks for name in self._names()]
        yield from map(Feature, names, np.transpose(batch.results))
