"""Quantiles and correlations that several statistics take."""

from collections.abc import Sequence

import numpy as np

from pointproc._support.types import Array

QUANTILES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.9)  # more of the low ones, where interaction shows first


def quantiles_of(values: Array, shares: Sequence[float]) -> Array:
    """Of each column, nearly unbiased in a small sample (Hyndman and Fan's type 8).

    NumPy's give the same, but take many times as long on a small array.
    """
    ordered = np.sort(values, axis=0)
    last = len(values) - 1
    place = np.clip(np.array(shares) * (len(values) + 1 / 3) - 2 / 3, 0, last)
    below = place.astype(int)
    upper = (place - below).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - upper) * ordered[below] + upper * ordered[np.minimum(below + 1, last)]


def correlation(first: Array, second: Array) -> float:
    """Pearson's, over the rows where both are known; NaN with under three, or if either is constant."""
    known = np.isfinite(first + second)
    count = np.count_nonzero(known)
    if count < 3:
        return np.nan
    if count < len(known):
        first = first[known]
        second = second[known]
    a = first - first.sum() / count
    b = second - second.sum() / count
    both_vary = a @ a > 1e-12 * (first @ first) and b @ b > 1e-12 * (second @ second)
    return float(a @ b / np.sqrt((a @ a) * (b @ b))) if both_vary else np.nan
