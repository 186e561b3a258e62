"""One pass over the close pairs of each pattern.

A pair's bin is read from the bits of its squared distance as a single-precision float: the exponent gives the
rung, on which radii grow by √2, and the leading bits of the fraction one of 64 bins within it.
"""

import numpy as np

from pointproc._support.jit import jit
from pointproc._support.types import Array

BINS_IN_RUNG = 64
MOMENTS = 6
_SHIFT = 17  # of a float's 23 bits of fraction, this leaves six
_ONE = 127 * BINS_IN_RUNG  # the bin of 1.0
_LOGS = np.log1p(np.arange(4096.0))


@jit
def _count_pairs(columns: Array, rungs: int, near_rung: int, bins: Array, own: Array, turns: Array) -> None:
    """`columns` has a row for each axis, in units of the largest radius, and is sorted by the first."""
    dim, n = columns.shape
    squares = np.empty(n, np.float32)
    bits = squares.view(np.int32)
    lowest = _ONE - rungs * BINS_IN_RUNG
    stop = 0
    for i in range(n):
        while stop < n and columns[0, stop] - columns[0, i] < 1:
            stop += 1
        size = stop - i - 1
        squares[:size] = 0
        for axis in range(dim):
            others = columns[axis, i + 1 : stop]
            here = columns[axis, i]
            for k in range(size):
                squares[k] += np.float32((others[k] - here) ** 2)
        for k in range(size):
            place = max((bits[k] >> _SHIFT) - lowest, 0)
            rung = place >> 6
            if rung >= rungs:
                continue
            j = i + 1 + k
            bins[place] += 1
            own[i, rung] += 1
            own[j, rung] += 1
            if rung <= near_rung and dim == 2 and squares[k] > 0:
                across = columns[0, j] - columns[0, i]
                up = columns[1, j] - columns[1, i]
                turns[0] += (across * across - up * up) / squares[k]
                turns[1] += 2 * across * up / squares[k]


@jit
def _add_moments(own: Array, moments: Array) -> None:
    for i in range(own.shape[0]):
        neighbours = 0
        for rung in range(own.shape[1]):
            neighbours += own[i, rung]
            logged = _LOGS[neighbours] if neighbours < len(_LOGS) else np.log1p(neighbours)
            moments[0, rung] += neighbours == 0
            moments[1, rung] += neighbours <= 2
            moments[2, rung] += 1 / (1 + neighbours)
            moments[3, rung] += logged
            moments[4, rung] += logged**2
            moments[5, rung] += logged**3


@jit
def neighbour_sums(
    points: Array, offsets: Array, axis: int, rungs: int, near_rung: int
) -> tuple[Array, Array, Array]:
    """For each pattern: its pairs in each bin; its moments at each rung; and its near pairs' directions.

    With N a point's neighbours within a rung's radius and l = log(1 + N), the moments are the sums over the
    points of [N = 0], [N ≤ 2], 1 / (1 + N), l, l² and l³. The directions are the sums of cos 2θ and sin 2θ.
    The points are in units of the largest radius, and `axis` is the window's longest.
    """
    patterns = len(offsets) - 1
    dim = points.shape[1]
    bins = np.zeros((patterns, rungs * BINS_IN_RUNG), np.int32)
    moments = np.zeros((patterns, MOMENTS, rungs))
    turns = np.zeros((patterns, 2))
    for pattern in range(patterns):
        part = points[offsets[pattern] : offsets[pattern + 1]]
        order = np.argsort(part[:, axis])
        columns = np.empty((dim, len(part)))
        for k in range(dim):
            for i in range(len(part)):
                columns[k, i] = part[order[i], (axis + k) % dim]
        own = np.zeros((len(part), rungs), np.int32)
        _count_pairs(columns, rungs, near_rung, bins[pattern], own, turns[pattern])
        _add_moments(own, moments[pattern])
    return bins, moments, turns
