"""Sums of products of attributes, set against dealing the attributes at random among the points.

Each score is about in standard deviations of that dealing. A floor under the variance keeps one chance
meeting of two rare types from counting for much.
"""

import numpy as np

from pointproc._support.types import Array


def correlation_scores(first: Array, second: Array, floor: float) -> Array:
    """√n times the correlation of each column of one with each of the other.

    Both have shape (…, points, columns), and values that vary by about 1 or are counts.
    """
    count = first.shape[-2]
    first = first - first.sum(axis=-2, keepdims=True) / max(count, 1)
    second = second - second.sum(axis=-2, keepdims=True) / max(count, 1)
    squares = [np.einsum("...ij,...ij->...j", values, values) + floor for values in (first, second)]
    products = np.swapaxes(first, -1, -2) @ second
    return products * np.sqrt(count / (squares[0][..., :, None] * squares[1][..., None, :]))


def standardised(values: Array) -> Array:
    """Each column with mean 0 and variance 1; or all 0, if it is constant but for rounding."""
    centred = values - values.sum(axis=0) / max(len(values), 1)
    spreads = np.sqrt((centred**2).sum(axis=0) / max(len(values), 1))
    return centred / np.where(spreads > 1e-9 * np.abs(values).max(axis=0, initial=0), spreads, np.inf)


class RandomLabelling:
    """The mean and variance of the product of two points' attributes, if they were dealt at random."""

    def __init__(self, values: Array, floor: float) -> None:
        count = len(values)
        sums = values.sum(axis=0)
        self.same_point = values.T @ values
        self.mean = (np.outer(sums, sums) - self.same_point) / max(count * (count - 1), 1)
        squares = self.same_point.diagonal() / max(count, 1)
        self.variance = np.outer(squares, squares)
        self.floor = floor

    def scores(self, sums: Array, weight: float, squared_weight: float | None = None) -> Array:
        """Of the `sums` of products over pairs of some total `weight`. By default each weighs 1."""
        squared_weight = weight if squared_weight is None else squared_weight
        return (sums - weight * self.mean) / np.sqrt(squared_weight * self.variance + self.floor)
