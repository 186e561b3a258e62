"""Comparing estimators or tests with a reference, pattern by pattern. Only those that both answered count."""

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


def compare_estimators(results: Dataset, reference: Any) -> Comparison:
    """A paired t test of squared errors. `reference` is a method's position in each cell."""
    errors = results["estimate" if "estimate" in results.data_vars else "estimate_"] - results["true_value"]
    excess, se, count = _mean_and_se(errors**2 - _of(errors**2, reference))
    tested = count >= _LEAST_PAIRS
    clear = tested & (excess > se * count.copy(data=critical_t(count.values)))
    rmse = results["rmse"]
    total = rmse + _of(rmse, reference)  # a² − b² is (a − b) times this
    return Comparison(rmse - _of(rmse, reference), se / total.where(total > 0), clear, tested)


def compare_tests(results: Dataset, reference: Any) -> Comparison:
    """McNemar's exact test, on the patterns that only one of the two rejects."""
    p_values = results["p_values"]
    rejected = is_rejected(p_values, results.attrs["alpha"]).where(p_values.notnull())
    differences = _of(rejected, reference) - rejected
    _, se, count = _mean_and_se(differences)
    won = (differences < 0).sum(EACH_PATTERN)
    lost = (differences > 0).sum(EACH_PATTERN)
    clear = won.copy(data=2 * bdtr(won.values, (won + lost).values, 0.5) <= LEVEL)
    return Comparison(_of(results["power"], reference) - results["power"], se, clear, count >= _LEAST_PAIRS)
