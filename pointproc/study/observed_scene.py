"""The scene of a user's own patterns, whose replications are the folds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._types import Entry, Json
from pointproc.errors import InputError
from pointproc.study.observed import Observed
from pointproc.study.packing import unpack_patterns
from pointproc.study.scenes import Sample, Scene, Size


@dataclass(frozen=True)
class ObservedScene(Scene):
    """One set of patterns, stored once with their `codes` and `folds`."""

    source: Observed

    def to_json(self) -> Json:
        identifying = ("digest", "window", "labels", "patterns", "points", "splits")
        return {name: getattr(self.source, name) for name in identifying}

    @property
    def labels(self) -> list[Any]:
        return list(self.source.labels)

    @property
    def size(self) -> Size:
        return Size(self.source.patterns, self.source.patterns, self.source.points)

    def stored_under(self, replication: int) -> int:
        return 0

    def draw(self, replication: int) -> Entry:
        raise InputError("the store has lost its patterns; run the same `pointproc evaluate` again")

    def sample(self, entry: Entry, replication: int) -> Sample:
        patterns = unpack_patterns(entry, self.window)
        positions, tested = np.arange(len(patterns)), entry["folds"] == replication
        return Sample(patterns, entry["codes"], positions[~tested], positions[tested], references=positions)
