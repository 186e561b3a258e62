"""How well estimators and tests perform, from every estimate and p-value (Morris, White and Crowther 2019).

The patterns are independent, so each is one trial, whichever replication it is in.
"""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.monte_carlo import count_known, mean_and_se, root_and_se, share_se
from pointproc.evaluation.uncertainty import wilson_interval

EACH_PATTERN = ("replication", "pattern")
_ROUNDING = 1e-12  # a discrete p-value, or an interval's end, may miss its mark by this share


def _trials(values: Any) -> tuple[tuple[str, ...], Array]:
    """A variable's other dimensions, and its values with the trials along one last axis."""
    ordered = values.transpose(..., *EACH_PATTERN)
    *shape, replications, patterns = ordered.shape
    return ordered.dims[:-2], ordered.values.reshape(*shape, replications * patterns)


def _with_se(name: str, value: Array, se: Array) -> dict[str, Array]:
    return {name: value, f"{name}_se": se}


def _share(name: str, hits: Array, known: Array) -> dict[str, Array]:
    count = known.sum(axis=-1)
    share = (hits & known).sum(axis=-1) / count
    low, high = wilson_interval(share, count)
    return _with_se(name, share, share_se(share, count)) | {f"{name}_low": low, f"{name}_high": high}


def is_rejected(p_values: Any, alpha: float) -> Any:
    return p_values <= alpha * (1 + _ROUNDING)


def power_of(p_values: Any, alpha: float) -> dict[str, Any]:
    """The share of p-values that are at most `alpha`, with its error and interval."""
    dims, values = _trials(p_values)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = _share("power", is_rejected(values, alpha), ~np.isnan(values))
    return {name: (dims, array) for name, array in (found | {"usable": count_known(values)}).items()}


def performance_of(results: Mapping[str, Any]) -> dict[str, Any]:
    """What follows from `estimate`, the ends of its intervals, and `true_value`."""
    dims, estimates = _trials(results["estimate"])
    low = _trials(results["estimate_low"])[1]
    high = _trials(results["estimate_high"])[1]
    truth = results["true_value"].broadcast_like(
        results["estimate"].isel(dict.fromkeys(EACH_PATTERN, 0), drop=True)
    )
    truth = truth.transpose(*dims).values[..., None]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0 / 0 is the NaN that we want
        count = count_known(estimates)
        average, average_se = mean_and_se(estimates)
        bias = average - truth[..., 0]
        squared_deviations = (estimates - average[..., None]) ** 2 * (count / (count - 1))[..., None]
        variance, variance_se = mean_and_se(squared_deviations)
        mse, mse_se = mean_and_se((estimates - truth) ** 2)
        # Few estimates seldom show their own tails, so an error is at least what normal ones would have.
        variance_se = np.maximum(variance_se, variance * np.sqrt(2 / (count - 1)))
        mse_se = np.fmax(mse_se, np.sqrt((2 * variance**2 + 4 * variance * bias**2) / count))
        slack = _ROUNDING * abs(truth)
        covers = (low - slack <= truth) & (truth <= high + slack)
        found = {
            **_with_se("average", average, average_se),
            **_with_se("bias", bias, np.where(np.isnan(bias), np.nan, average_se)),
            **_with_se("empirical_se", *root_and_se(variance, variance_se)),
            **_with_se("rmse", *root_and_se(mse, mse_se)),
            **_share("coverage", covers, ~(np.isnan(low) | np.isnan(high) | np.isnan(truth))),
            **_with_se("width", *mean_and_se(high - low)),
            "usable": count,
        }
    return {name: (dims, array) for name, array in found.items()}


def gaps_in(results: Mapping[str, Any]) -> Iterator[str]:
    """Sentences on estimates that have no true value, and on values or intervals that came only at times."""
    has_value = results["estimate"].notnull()
    has_interval = results["estimate_low"].notnull() & results["estimate_high"].notnull()
    others = [dim for dim in has_value.dims if dim not in ("method", "parameter")]
    lacks_truth = (has_value.any(EACH_PATTERN) & results["true_value"].isnull()).to_series()
    for parameter in lacks_truth[lacks_truth].index.unique("parameter"):
        yield (
            f"{parameter} has no true value, so no bias, RMS error or coverage; give it under `truth`, "
            "which needs no rerun"
        )
    answers = has_value.any("parameter").sum(others).to_series()
    intervals = has_interval.sum(others).to_series()
    for (method, parameter), values in has_value.sum(others).to_series().items():
        if 0 < values < answers[method]:
            yield f"{method} gave {parameter} in only {values:,} of its {answers[method]:,} answers"
        if 0 < intervals[method, parameter] < values:
            yield (
                f"{method} gave an interval with only {intervals[method, parameter]:,} of its {values:,} "
                f"values of {parameter}, so its coverage rests on those"
            )


def decisions_in(p_values: Any) -> Iterator[str]:
    """Sentences on tests that seem to return a decision, which would turn their power upside down."""
    others = [dim for dim in p_values.dims if dim != "method"]
    counts = (p_values == 0).sum(others), (p_values == 1).sum(others), p_values.count(others)
    for method, zeros, ones, answers in zip(
        p_values["method"].values, *(n.values for n in counts), strict=True
    ):
        if answers and zeros + ones == answers:
            yield f"{method} returned only 0 or 1; if those are decisions, not p-values, its power is wrong"
