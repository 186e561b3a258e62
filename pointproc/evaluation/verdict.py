"""The verdict of an evaluation: whether the patterns beat chance, or add to the covariates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.added import LEAST_GROUPS
from pointproc.evaluation.comparing import tested_patterns
from pointproc.evaluation.kind import Dataset, predicts_numbers, written_study
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.outcomes import Classes, Numbers, Outcome
from pointproc.evaluation.scales import Scale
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
    def passes(self) -> bool:
        return self.p_value <= LEVEL


def least_p_value(tests: TestSet) -> float:
    """No test can say more than all the relabellings would. A single split does not rest on them."""
    if not tests.cross_validated:
        return 0.0
    return Observations.of(tests.codes, tests.subjects).relabellings.least_p_value


Judge = Callable[[Dataset, Sequence[str]], Verdict]


def outcome_in(results: Dataset) -> Outcome:
    """That of an evaluation's patterns."""
    data = written_study(results)["data"]
    truth = results["truth"].values
    if predicts_numbers(results):
        return Numbers.of(data["outcome"], truth, Scale.of(truth, data.get("period", 0.0)))
    positions = {label: position for position, label in enumerate(data["labels"])}
    return Classes(np.array([positions[label] for label in truth]), data["labels"])


def subjects_in(results: Dataset) -> Array:
    names = results["group" if "group" in results.coords else "pattern"].values
    return np.unique(names, return_inverse=True)[1]


def _shuffles_decide(results: Dataset, contenders: int) -> bool:
    """They must be enough to reach the level. Those within a subject do not make subjects what counts."""
    if "p_value" not in results or results["p_value"].isnull().any():
        return False
    enough = contenders / (1 + written_study(results)["data"]["permutations"]) <= LEVEL
    return enough and not outcome_in(results).observations(subjects_in(results)).is_paired


def _is_unfinished(results: Dataset) -> bool:
    return bool((results["completed"] < written_study(results)["replications"]).any())


def _verdict(contenders: Sequence[str], best: int, p_value: float, least: float, permuted: bool) -> Verdict:
    """It allows for the picking among the `contenders` (Bonferroni)."""
    least = min(1.0, least * len(contenders))
    adjusted = float(np.clip(p_value * len(contenders), least, 1))
    return Verdict(contenders[best], adjusted, len(contenders), least, permuted)


def _by_p_values(cell: Dataset, contenders: Sequence[str], variable: str, permuted: bool = False) -> Verdict:
    results = cell.sel({"method": list(contenders)})
    outcome = outcome_in(results)
    least = outcome.relabellings(outcome.observations(subjects_in(results))).least_p_value
    if subjects_in(results).max() + 1 < LEAST_GROUPS and not permuted:
        least = 1.0
    p_values = results[variable].values
    if _is_unfinished(results) or np.isnan(p_values).any():
        return _verdict(contenders, 0, np.nan, least, permuted=False)
    return _verdict(contenders, int(p_values.argmin()), p_values.min(), least, permuted)


def judge_covariates(cell: Dataset, contenders: Sequence[str]) -> Verdict:
    """Whether the patterns add to the covariates."""
    return _by_p_values(cell, contenders, "added_p")


def judge_chance(cell: Dataset, contenders: Sequence[str]) -> Verdict:
    """On the best of the `contenders`, which were named beforehand."""
    results = cell.sel({"method": list(contenders)})
    permuted = _shuffles_decide(results, len(contenders))
    if predicts_numbers(results):
        return _by_p_values(cell, contenders, "p_value" if permuted else "chance_p", permuted)
    correct = results["correct"].transpose("method", "pattern").values
    tests = tested_patterns(results, np.isfinite(correct).any(axis=0))
    if _is_unfinished(results):
        return _verdict(contenders, 0, np.nan, least_p_value(tests), permuted=False)
    best = int(results["balanced"].argmax("method"))
    p_value = results["p_value"].values[best] if permuted else tests.p_value(correct[best])
    return _verdict(contenders, best, p_value, least_p_value(tests), permuted)
