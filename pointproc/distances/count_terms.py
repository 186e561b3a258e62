"""The terms that Cholaquidis et al. add to the Hausdorff distance, so that it sees the counts too."""

import numpy as np

from pointproc._support.types import Array
from pointproc.windows import Window


def _count_term(n: Array, m: Array) -> Array:
    return np.abs(n - m) / (1 + np.abs(n - m))


def _hellinger_term(n: Array, m: Array) -> Array:
    return np.sqrt(-np.expm1(-0.5 * (np.sqrt(n) - np.sqrt(m)) ** 2))


def _kl_term(n: Array, m: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(n == m, 0.0, -np.expm1((m - n) * (np.log(n) - np.log(m))))


COUNT_TERMS = {
    "hausdorff-count": _count_term,
    "hausdorff-hellinger": _hellinger_term,
    "hausdorff-kl": _kl_term,
}


def with_count_term(metric: object, base: Array, rows: Array, columns: Array, window: Window) -> Array:
    """Turn a block of the base matrix into `metric`, given its rows' and columns' point counts."""
    if not isinstance(metric, str) or metric not in COUNT_TERMS:
        return base
    return base / window.diameter + COUNT_TERMS[metric](rows[:, None] * 1.0, columns * 1.0)
