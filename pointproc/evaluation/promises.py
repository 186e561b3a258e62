"""What a plan can promise. Each of its replications drew a truth that the pilot allows."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.uncertainty import LEVEL, Z95

LEAST_TRUTHS = 39  # one more then falls beyond either extreme of these at most one time in 40


def range_over_truths(error: Any) -> dict[str, Any]:
    """The range of accuracy in which one more truth falls 95% of the time; NaN while there are too few."""
    accuracy = 1 - error.transpose(..., "replication")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of cells with no score yet
        ends = np.nanquantile(accuracy.values, [LEVEL / 2, 1 - LEVEL / 2], axis=-1, method="weibull")
    low, high = np.where(accuracy.count("replication").values >= LEAST_TRUTHS, ends, np.nan)
    return {"overall_low": (accuracy.dims[:-1], low), "overall_high": (accuracy.dims[:-1], high)}


def disagreement(simulated: Array, own: Sequence[float]) -> int:
    """1 if simulated accuracies are surely above the pilot's own, -1 if surely below, and otherwise 0.

    `own` has its score and the ends of its 95% interval.
    """
    score, low, high = own
    excess = np.nanmean(simulated) - score
    margin = np.hypot(Z95 * np.nanstd(simulated, ddof=1), high - score if excess > 0 else score - low)
    return int(np.sign(excess)) if abs(excess) > margin else 0
