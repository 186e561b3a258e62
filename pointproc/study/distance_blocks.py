"""A replication's distance matrix, cut into blocks of rows that one task each can compute."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.distances.base import Distance
from pointproc.study.scenes import Sample, Scene

_BLOCK_ENTRIES = 2**22
_BLOCK_COST = 3e10  # some tens of seconds


@dataclass(frozen=True)
class DistanceBlock:
    """Rows `start` to `stop` of the matrix from every pattern to the references, which come first."""

    distance: Distance
    start: int
    stop: int

    @property
    def key(self) -> str:
        """For example ``ospa cutoff=0.1 order=1.0 0:200``."""
        return f"{self.distance.key} {self.start}:{self.stop}"

    @classmethod
    def from_key(cls, key: str) -> DistanceBlock:
        distance, _, rows = key.rpartition(" ")
        start, stop = rows.split(":")
        return cls(Distance.from_key(distance), int(start), int(stop))

    def compute(self, sample: Sample) -> Array:
        X = sample.patterns
        count = len(sample.references)
        references = X[:count]
        if self.start == 0 and self.stop >= count:  # the square part is symmetric, which halves its cost
            below = self.distance.matrix(X[count : self.stop], references)
            return np.vstack([self.distance.matrix(references), below])
        return self.distance.matrix(X[self.start : self.stop], references)


def pair_cost(scene: Scene, distance: Distance) -> float:
    """Roughly the nanoseconds that one distance takes."""
    n = scene.size.points / scene.size.patterns
    return 100 + 4 * n if distance.name == "hausdorff" else 5000 + 20 * n * n


def cut_into_blocks(scene: Scene, distance: Distance, known: list[DistanceBlock]) -> list[DistanceBlock]:
    """Blocks that cover the matrix. Those `known` to a store are kept, however they were cut."""
    entries = min(_BLOCK_ENTRIES, _BLOCK_COST / pair_cost(scene, distance))
    step = max(1, int(entries / max(scene.size.references, 1)))
    stops = {block.start: block.stop for block in known if block.distance == distance}
    blocks = []
    start = 0
    while start < scene.size.patterns:
        next_known = min((row for row in stops if row > start), default=scene.size.patterns)
        blocks.append(DistanceBlock(distance, start, stops.get(start, min(start + step, next_known))))
        start = blocks[-1].stop
    return blocks
