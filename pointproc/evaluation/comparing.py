"""Intervals for the accuracies in a results Dataset, and paired comparisons between its methods."""

from typing import Any, NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.kind import Dataset, judges_patterns, predicts_numbers, written_study
from pointproc.evaluation.monte_carlo import critical_t, least_share_se
from pointproc.evaluation.uncertainty import Z95, TestSet, wilson_interval

_ROUNDING = 1 + 1e-9


def class_shares(results: Dataset) -> Array:
    """Each class's share of the test patterns."""
    axis = results.attrs["class_dimension"]
    counts = results["confusion"].sum([dim for dim in results["confusion"].dims if dim != axis]).values
    return counts / max(counts.sum(), 1)


def ranking_variable(results: Dataset) -> str:
    """The score by which methods are ranked. Among unequal classes, guessing the majority would look good."""
    if predicts_numbers(results):
        return "r2"
    if "truth" not in results.coords:
        return "overall"
    sizes = np.unique(results["truth"].values, return_counts=True)[1]
    return "balanced" if sizes.min() < sizes.max() else "overall"


def tested_patterns(results: Dataset, tested: Array) -> TestSet:
    """Those of an evaluation, by a mask."""
    codes = np.unique(results["truth"].values, return_inverse=True)[1]
    subjects = (
        np.unique(results["group"].values, return_inverse=True)[1] if "group" in results.coords else None
    )
    return TestSet(codes, subjects, tested, cross_validated=written_study(results).get("replications", 2) > 1)


def _simulated_trials(results: Dataset, variable: str) -> Any:
    """Fewer than the test patterns, so far as replications vary more than those would.

    That excess is known only from the replications, so it gets Student's t for their number.
    """
    share = results[variable]
    se = results.get(f"{variable}_se", results["overall_se"])
    tested = results["confusion"].sum([dim for dim in results["confusion"].dims if dim not in share.dims])
    variance = share * (1 - share)
    excess = (se**2 - np.maximum(variance / tested, (_ROUNDING * least_share_se(tested)) ** 2)).clip(min=0)
    count = results["usable" if "usable" in results.data_vars else "completed"]
    widening = count.copy(data=critical_t(count.values) / Z95) ** 2
    return np.fmin(tested, variance / (variance / tested + widening * excess))


def _trials(results: Dataset, variable: str) -> Any:
    """How many independent trials each accuracy is worth."""
    share = results[variable]
    if not judges_patterns(results):
        return _simulated_trials(results, variable)
    correct = results["correct"].transpose(*share.dims, "pattern").values
    trials = np.empty(share.shape)
    for place in np.ndindex(share.shape):
        tests = tested_patterns(results, np.isfinite(correct[place]))
        trials[place] = tests.trials(correct[place], variable == "balanced")
    return share.copy(data=trials)


def accuracy_interval(results: Dataset, variable: str = "overall", z: float = Z95) -> tuple[Any, Any]:
    """Wilson's 95% interval for `overall` or `balanced`, widened where the trials are not independent."""
    share = results[variable]
    low, high = wilson_interval(share.values, _trials(results, variable).transpose(*share.dims).values, z)
    return share.copy(data=low), share.copy(data=high)


class Comparison(NamedTuple):
    """Each method against a reference, in each cell.

    Attributes:
        behind, se: Its accuracy short of the reference's, and the paired standard error of that.
        clear: Whether that is beyond sampling error, at 5%.
        tested: Whether there were enough pairs for a test. If not, no tie can be claimed.
    """

    behind: Any
    se: Any
    clear: Any
    tested: Any


def _less_reference(values: Any, reference: Any) -> Any:
    return values - values.isel(method=reference, drop=True).drop_vars("method", errors="ignore")


def _by_replication(results: Dataset, reference: Any) -> tuple[Any, Any, Any]:
    differences = _less_reference(results["error"], reference)
    count = differences.count("replication")
    mean = differences.sum("replication") / count.where(count > 0)
    squares = ((differences - mean) ** 2).sum("replication")
    return mean, np.sqrt(squares / (count * (count - 1)).where(count > 1)), count


def compare(results: Dataset, reference: Any, variable: str = "overall", repeats: int = 1) -> Comparison:
    """`reference` is a method's position, or one for each cell."""
    behind, se, count = _by_replication(results, reference)
    if judges_patterns(results):
        return _compare_by_pattern(results, reference, variable == "balanced", se * np.sqrt(repeats))
    # One replication has no pairs. Its test patterns still give an unpaired error, which is on the safe side.
    variances = results["overall_se"] ** 2
    se = se.where(
        count > 1, np.sqrt(2 * variances - _less_reference(variances, reference)).where(behind != 0, 0)
    )
    critical = count.copy(data=critical_t(count.values))
    testable = (count > 1) | (results["confusion"].sum([results.attrs["class_dimension"], "predicted"]) >= 30)
    clear = (behind > critical * se) & testable
    return Comparison(behind, se, clear, (count > 1) | clear | (behind == 0))


def _compare_by_pattern(results: Dataset, reference: Any, balanced: bool, by_fold: Any) -> Comparison:
    """The pairs are subjects or patterns; or folds, where those vary more."""
    from scipy.special import stdtrit

    differences = -_less_reference(results["correct"], reference).transpose(*by_fold.dims, "pattern").values
    found = np.empty((4, *by_fold.shape))
    for place in np.ndindex(by_fold.shape):
        values = differences[place]
        tests = tested_patterns(results, np.isfinite(values))
        behind = tests.mean(values, balanced)
        se = tests.standard_error(values, balanced)
        se = se if balanced else np.fmax(se, by_fold.values[place])
        clear = tests.can_decide(values) and behind > stdtrit(tests.groups - 1, 0.975) * se
        found[(slice(None), *place)] = behind, se, clear, tests.is_testable
    behind, se, clear, tested = (by_fold.copy(data=values) for values in found)
    return Comparison(behind + 0.0, se, clear > 0, tested > 0)
