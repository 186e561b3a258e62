"""Putting a pattern's points in the order of a numeric mark, such as each fixation's onset."""

import numpy as np

from pointproc._support.types import Array
from pointproc.features.relations.attributes import finest_marks
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.patterns import Patterns

_MOST_ORDERS = 4  # marks: those with the most distinct values are taken
_LEAST_VALUES = 6  # a mark with fewer is a grade, and gives no order


def ordering_marks(X: Patterns) -> tuple[str, ...]:
    """Those that put the points in an order."""
    return finest_marks(X, _MOST_ORDERS, _LEAST_VALUES)


def _scrambled(count: int) -> Array:
    """Distinct numbers in no order, from no library's random stream: the finaliser of SplitMix64."""
    bits = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits


def order_by(pattern: SortedPattern, mark: str) -> Array:
    """The rows that have the mark, from its least value to its greatest. Ties fall as if at random."""
    values = pattern.marks.quantities(mark)
    order = values.argsort()
    if (values[order[1:]] == values[order[:-1]]).any():
        order = np.lexsort((_scrambled(len(values)), values))
    return order[: np.isfinite(values).sum()]
