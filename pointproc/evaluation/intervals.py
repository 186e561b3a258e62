"""The 95% interval of any summary in a results Dataset."""

from typing import Any

from pointproc.evaluation.comparing import accuracy_interval
from pointproc.evaluation.kind import Dataset, judges_patterns
from pointproc.evaluation.monte_carlo import critical_t
from pointproc.evaluation.uncertainty import Z95

SHARES = ("accuracy", "overall", "balanced", "coverage", "power")
SIZES = ("rmse", "empirical_se", "width")  # never negative, and the smaller the better


def interval_of(results: Dataset, variable: str) -> tuple[Any, Any]:
    """Wilson's for a share, and Student's for a mean. A variable without an error is its own interval."""
    values = results[variable]
    is_evaluation = judges_patterns(results)
    has_trials = variable in ("overall", "balanced") or (variable == "accuracy" and not is_evaluation)
    if has_trials and "confusion" in results.data_vars:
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
    least = 0 if variable in SHARES + SIZES else None
    most = 1 if variable in SHARES else None
    return (values - half).clip(least, most), (values + half).clip(least, most)
