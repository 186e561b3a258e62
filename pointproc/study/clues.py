"""The work of finding the clues in a user's patterns."""

from dataclasses import dataclass

from pointproc._support.types import Array, Entry
from pointproc.preparation.steps import Preparation
from pointproc.study.scenes import Sample

REVISION = 2


@dataclass(frozen=True)
class ClueSearch:
    """At some revision."""

    revision: int

    @property
    def key(self) -> str:
        return f"clues @{self.revision}"

    def compute(self, sample: Sample, assigned: Array, folds: int) -> Entry:
        from pointproc.evaluation.clues import find_clues

        preparation = sample.preparation or Preparation.choose(sample.patterns, sample.codes)
        return find_clues(sample.patterns, sample.outcome, sample.subjects, preparation, assigned, folds)
