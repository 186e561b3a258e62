"""The base of the measures that score many relations at once."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Batch, Feature, Measure
from pointproc.features.relations.attributes import Attributes
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.typical import Typical

_EVERY = slice(None)


class Block(NamedTuple):
    """The scores of one relation between each of some things and each of some others.

    Attributes:
        scores: Shape (firsts, seconds).
        pair: The relation in words, as a template of ``{0}`` and ``{1}``. It is the features' topic.
        scale: The rest of their names: the distance or the lag.
        topic: That of them all, if it is not the `pair`.
        kept: Which of the flattened scores are features, since others may only repeat those.
    """

    scores: Array
    firsts: list[str]
    seconds: list[str]
    pair: str
    scale: str = ""
    kept: Array | slice = _EVERY
    topic: str = ""

    def names(self) -> Iterator[tuple[str, str]]:
        """Each feature's name and topic."""
        for place in np.arange(self.scores.size)[self.kept].tolist():
            first, second = divmod(place, len(self.seconds))
            pair = self.pair.format(self.firsts[first], self.seconds[second])
            yield pair + self.scale, self.topic or pair


def literal(text: str) -> str:
    """A user's text, made safe to stand in a block's template."""
    return text.replace("{", "{{").replace("}", "}}")


@functools.lru_cache(maxsize=64)
def upper_triangle(size: int, diagonal: bool = True) -> Array:
    """What to keep of a symmetric block."""
    return np.flatnonzero(np.triu(np.ones((size, size)), 0 if diagonal else 1))


@dataclass(frozen=True)
class RelationMeasure(Measure, PatternStatistic):
    """Scores against dealing the points' attributes at random, in about standard deviations.

    Learners get those of a pattern that is larger than the typical one scaled down to its size, and the far
    tails drawn in beyond the `knee`.

    Attributes:
        floor: Is added to a variance, in points or pairs.
        least_score: A smaller is rounding error, and is 0.
    """

    wide = True
    same_units = True

    attributes: Attributes
    typical: Typical = field(compare=False)  # no score depends on it, so folds can share them
    floor: float = 0.5
    knee: float = 4.0
    least_score: float = 1e-6

    @abstractmethod
    def blocks(self, pattern: SortedPattern) -> Iterable[Block]:
        """The same blocks for any pattern, even an empty one."""

    def of(self, pattern: SortedPattern) -> Array:
        scores = np.concatenate([block.scores.ravel()[block.kept] for block in self.blocks(pattern)])
        scores[np.abs(scores) < self.least_score] = 0
        return scores.astype(np.float32)

    def for_learning(self, batch: Batch) -> Array:
        sizes = np.maximum(batch.patterns.counts / self.typical.count, 1)
        scaled = np.array(batch.results)
        scaled /= (self.knee * np.sqrt(sizes)).astype(np.float32)[:, None]
        return self.knee * np.arcsinh(scaled, out=scaled)

    def features(self, batch: Batch) -> Iterator[Feature]:
        X = batch.patterns
        empty = SortedPattern.empty(X.named_marks, X.windows[0])
        names = (pair for block in self.blocks(empty) for pair in block.names())
        columns = zip(names, np.transpose(batch.results), self.for_learning(batch).T, strict=True)
        for (name, topic), scores, stabilised in columns:
            yield Feature(name, scores, stabilised, topic=topic)
