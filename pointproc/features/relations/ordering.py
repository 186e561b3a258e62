"""Putting a pattern's points in the order of a numeric mark, such as each fixation's onset."""

import numpy as np

from pointproc._support.types import Array
from pointproc.features.statistics.pattern import SortedPattern, fixed_noise

MOST_ORDERS = 4  # marks: those with the most distinct values are taken


def order_by(pattern: SortedPattern, mark: str) -> Array:
    """The rows that have the mark, from its least value to its greatest. Ties fall as if at random."""
    values = pattern.marks.quantities(mark)
    return np.lexsort((fixed_noise(len(values)), values))[: np.isfinite(values).sum()]
