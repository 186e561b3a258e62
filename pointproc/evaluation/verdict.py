"""The verdict of an evaluation: whether the patterns tell the classes apart better than guessing does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pointproc.evaluation.comparing import tested_patterns
from pointproc.evaluation.kind import Dataset, written_study
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.uncertainty import LEVEL, TestSet


class Verdict(NamedTuple):
    """For one cell of the grid.

    Attributes:
        method: The one that it rests on.
        p_value: One-sided, and multiplied by the number of methods that it was `picked_among`. NaN while
            any of those has folds to do.
        least_p_value: The least that the design allows.
        permuted: Whether it comes from the shuffles of the labels.
    """

    method: str
    p_value: float
    picked_among: int
    least_p_value: float
    permuted: bool

    @property
    def beats_chance(self) -> bool:
        return self.p_value <= LEVEL


def least_p_value(tests: TestSet) -> float:
    """No test can say more than all the relabellings would. A single split does not rest on them."""
    if not tests.cross_validated:
        return 0.0
    return Observations.of(tests.codes, tests.subjects).relabellings.least_p_value


def _shuffles_decide(results: Dataset, tests: TestSet, contenders: int) -> bool:
    """They must be enough to reach the level. Those within a subject do not make subjects what counts."""
    if "p_value" not in results or results["p_value"].isnull().any():
        return False
    enough = contenders / (1 + written_study(results)["data"]["permutations"]) <= LEVEL
    return enough and not Observations.of(tests.codes, tests.subjects).is_paired


def judge(cell: Dataset, contenders: Sequence[str]) -> Verdict:
    """On the best of the `contenders`, which were named beforehand, allowing for the picking (Bonferroni)."""
    results = cell.sel({"method": list(contenders)})
    correct = results["correct"].transpose("method", "pattern").values
    tests = tested_patterns(results, np.isfinite(correct).any(axis=0))
    least = min(1.0, least_p_value(tests) * len(contenders))
    if (results["completed"] < written_study(results)["replications"]).any():
        return Verdict(contenders[0], np.nan, len(contenders), least, permuted=False)
    best = int(results["balanced"].argmax("method"))
    permuted = _shuffles_decide(results, tests, len(contenders))
    p_value = results["p_value"].values[best] if permuted else tests.p_value(correct[best])
    adjusted = float(np.clip(p_value * len(contenders), least, 1))
    return Verdict(contenders[best], adjusted, len(contenders), least, permuted)
