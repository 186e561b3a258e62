"""Comparing estimators or tests with a reference, pattern by pattern. Only those that both answered count."""

import sys
from typing import Any

import numpy as np
from scipy.special import bdtr

from pointproc.evaluation.comparing import Comparison
from pointproc.evaluation.kind import Dataset
from pointproc.evaluation.monte_carlo import critical_t
from pointproc.evaluation.performance import EACH_PATTERN, is_rejected
from pointproc.evaluation.uncertainty import LEVEL

_LEAST_PAIRS = 20  # squared errors are too skewed for a t test on fewer


def _of(values: Any, reference: Any) -> Any:
    return values.isel(method=reference, drop=True).drop_vars("method", errors="ignore")


def _mean_and_se(differences: Any) -> tuple[Any, Any, Any]:
    count = differences.count(EACH_PATTERN)
    mean = differences.sum(EACH_PATTERN) / count.where(count > 0)
    squares = ((differences - mean) ** 2).sum(EACH_PATTERN)
    return mean, np.sqrt(squares / (count * (count - 1)).where(count > 1)), count


def _errors(results: Dataset) -> Any:
    return results["estimate" if "estimate" in results.data_vars else "estimate_"] - results["true_value"]


def on_shared_patterns(results: Dataset, variable: str) -> Any:
    """Each method's merit on the patterns that all answered. Of equals, the one that gave up least wins."""
    if variable == "rmse":
        merits = -(_errors(results) ** 2)
    else:
        merits = is_rejected(results["p_values"], results.attrs["alpha"]).where(results["p_values"].notnull())
    answered = merits.count(EACH_PATTERN)
    shared = (merits.notnull() | (answered == 0)).all("method")
    merit = _mean_and_se(merits.where(shared))[0].fillna(0).clip(min=-sys.float_info.max)
    is_top = merit == merit.where(answered > 0).max("method")
    return merit.where(~is_top, answered).where(answered > 0)  # no other merit is above 1


def compare_estimators(results: Dataset, reference: Any) -> Comparison:
    """A paired t test of squared errors. `reference` is a method's position in each cell."""
    errors = _errors(results)
    excess, se, count = _mean_and_se(errors**2 - _of(errors**2, reference))
    tested = count >= _LEAST_PAIRS
    clear = tested & (excess > se * count.copy(data=critical_t(count.values)))
    shared = (errors + _of(errors, reference)).notnull()
    own, theirs = (
        np.sqrt(_mean_and_se((part**2).where(shared))[0]) for part in (errors, _of(errors, reference))
    )
    total = own + theirs  # a² − b² is (a − b) times this
    return Comparison((own - theirs).transpose(*se.dims), se / total.where(total > 0), clear, tested)


def compare_tests(results: Dataset, reference: Any) -> Comparison:
    """McNemar's exact test, on the patterns that only one of the two rejects."""
    p_values = results["p_values"]
    rejected = is_rejected(p_values, results.attrs["alpha"]).where(p_values.notnull())
    differences = _of(rejected, reference) - rejected
    behind, se, count = _mean_and_se(differences)
    won = (differences < 0).sum(EACH_PATTERN)
    lost = (differences > 0).sum(EACH_PATTERN)
    clear = won.copy(data=2 * bdtr(won.values, (won + lost).values, 0.5) <= LEVEL)
    return Comparison(behind, se, clear, count >= _LEAST_PAIRS)
