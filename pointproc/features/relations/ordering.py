"""Putting a pattern's points in the order of a numeric mark, such as each fixation's onset."""

import numpy as np

from pointproc._support.types import Array
from pointproc.features.statistics.pattern import SortedPattern, fixed_noise

MOST_ORDERS = 4  # marks: those with the most distinct values are taken


def order_by(pattern: SortedPattern, mark: str) -> Array:
    """The rows that have the mark, from its least value to its greatest. Ties fall as if at random."""
    values = pattern.marks.quantities(mark)
    order = values.argsort()
    if (values[order[1:]] == values[order[:-1]]).any():
        order = np.lexsort((fixed_noise(len(values)), values))
    return order[: np.isfinite(values).sum()]
