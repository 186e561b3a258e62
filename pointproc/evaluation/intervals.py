"""The 95% interval of any summary in a results Dataset."""

from typing import Any

import numpy as np

from pointproc.evaluation.comparing import accuracy_interval
from pointproc.evaluation.kind import Dataset, ResultKind, judges_patterns
from pointproc.evaluation.monte_carlo import critical_t
from pointproc.evaluation.uncertainty import Z95

SHARES = ("accuracy", "overall", "balanced", "coverage", "power")
SIZES = ("rmse", "empirical_se", "width")  # never negative, and the smaller the better


def interval_of(results: Dataset, variable: str) -> tuple[Any, Any]:
    """Wilson's for a share, and Student's for a mean; for a size, that of its logarithm.

    A plan's accuracy has its range instead, and a variable without an error is its own interval.
    """
    values = results[variable]
    is_evaluation = judges_patterns(results)
    has_trials = variable in ("overall", "balanced") or (variable == "accuracy" and not is_evaluation)
    is_planned = variable == "overall" and ResultKind.of(results) is ResultKind.PLAN
    if has_trials and "confusion" in results.data_vars and not is_planned:
        return accuracy_interval(results, variable)
    if f"{variable}_low" in results.data_vars:
        return results[f"{variable}_low"], results[f"{variable}_high"]
    if f"{variable}_se" not in results.data_vars:
        return values, values
    critical: Any = Z95
    counts = [results[name] for name in ("usable", "completed") if name in results.data_vars]
    if counts and not is_evaluation:
        critical = counts[0].copy(data=critical_t(counts[0].values))
    half = results[f"{variable}_se"] * critical
    if variable in SIZES:
        factor = np.exp(half / values.where(values > 0, 1))
        return values / factor, values * factor
    least, most = (0, 1) if variable in SHARES else (None, None)
    return (values - half).clip(least, most), (values + half).clip(least, most)
