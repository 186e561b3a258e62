"""The exact Hausdorff matrix in one to three dimensions.

A grid is laid over the points. For every cell and target pattern a table holds one target point
near the cell, so a look-up bounds a query point's distance to that target from above. Only the
points whose bound beats the running maximum are searched exactly. The targets of a block sit side
by side in the table, so that filling it and looking up both vectorise.

Points come as (d, total) arrays, each pattern sorted by its first coordinate. Distances are squared.
`axes` is a tuple of length d, which makes d a constant to the compiler. Unsigned indices spare the
inner loops the test for negative ones. `_fill` and `_open_lanes` are not inlined: with their trip
counts known, the compiler would unroll their loops instead of vectorising them.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint64 as u

from pointproc._support.jit import inlined, jit_finite, subroutine
from pointproc._support.types import Array

LANES = 32  # targets in a block
_LOW_BITS = u(2**32 - 1)
SCAN_WHOLE = 256  # up to this size a straight scan beats a binary search, and needs no sorting


@inlined
def _point(points: Array, i: int, axes: tuple) -> tuple[float, float, float]:
    return points[0, u(i)], points[min(1, len(axes) - 1), u(i)], points[len(axes) - 1, u(i)]


@inlined
def _gap(a: tuple, b: tuple, axes: tuple) -> float:
    total = (a[0] - b[0]) * (a[0] - b[0])
    if len(axes) > 1:
        total += (a[1] - b[1]) * (a[1] - b[1])
    if len(axes) > 2:
        total += (a[2] - b[2]) * (a[2] - b[2])
    return total


@inlined
def _entry(table: Array, cell: int, lane: int, axes: tuple) -> tuple[float, float, float]:
    return table[cell, 0, lane], table[cell, min(1, len(axes) - 1), lane], table[cell, len(axes) - 1, lane]


@inlined
def _first_above(target: Array, start: int, stop: int, value: float) -> int:
    base = u(start)
    left = u(stop - start + 1)
    while left > u(1):
        half = left >> u(1)
        base += half * u(target[0, base + half - u(1)] <= value)
        left -= half
    return np.int64(base)


@inlined
def _nearest(point: tuple, target: Array, start: int, stop: int, bound: float, axes: tuple) -> float:
    """The distance from a point to a target pattern, given that it is at most `bound`."""
    if stop - start > SCAN_WHOLE:
        reach = np.sqrt(bound) * (1 + 1e-9) + abs(point[0]) * 1e-15
        start, stop = (
            _first_above(target, start, stop, point[0] - reach),
            _first_above(target, start, stop, point[0] + reach),
        )
    # Floats that are not negative order as their bits do, and a minimum of integers vectorises.
    best = np.float64(bound).view(np.int64)
    for j in range(u(start), u(stop)):
        best = min(best, np.float64(_gap(point, _point(target, j, axes), axes)).view(np.int64))
    return np.int64(best).view(np.float64)


@inlined
def _adopt(table: Array, cell: int, lane: int, centre: tuple, offered: tuple, axes: tuple) -> None:
    """Keep the offered point if it is nearer to the cell's centre than the one held."""
    held = _entry(table, cell, lane, axes)
    nearer = _gap(centre, offered, axes) < _gap(centre, held, axes)
    table[cell, 0, lane] = offered[0] if nearer else held[0]
    if len(axes) > 1:
        table[cell, 1, lane] = offered[1] if nearer else held[1]
    if len(axes) > 2:
        table[cell, 2, lane] = offered[2] if nearer else held[2]


@subroutine
def _fill(
    table: Array, centres: Array, shape: Array, target: Array, ends: Array, cells: Array, axes: tuple
) -> None:
    """Put each point in its cell, then pass points along each axis and back (after Danielsson 1980)."""
    entries = table.flat
    for entry in range(u(table.size)):
        entries[entry] = 1e150  # so far away that any real point displaces it
    for lane in range(len(ends) - 1):
        for j in range(u(ends[lane]), u(ends[lane + 1])):
            cell = u(cells[j])
            _adopt(table, cell, u(lane), _point(centres, cell, axes), _point(target, j, axes), axes)
    stride = len(table)
    for axis in range(len(axes)):
        span = stride
        stride = stride // shape[axis]
        moves = span - stride  # each way
        for first in range(0, len(table), span):
            for move in range(2 * moves):
                cell = u(first + (stride + move if move < moves else 2 * moves - 1 - move))
                source = cell - u(stride) if move < moves else cell + u(stride)
                centre = _point(centres, cell, axes)
                for lane in range(u(table.shape[2])):
                    _adopt(table, cell, lane, centre, _entry(table, source, lane, axes), axes)


@inlined
def _bound(
    table: Array, query: Array, cells: Array, start: int, size: int, bounds: Array, keys: Array, axes: tuple
) -> None:
    """Fill in each query point's bound for each target. A target's key is its largest bound, with the
    low bits replaced by the position of that point."""
    for lane in range(u(LANES)):
        keys[lane] = 0
    for i in range(size):
        cell = u(cells[start + i])
        point = _point(query, start + i, axes)
        for lane in range(u(LANES)):
            bound = _gap(point, _entry(table, cell, lane, axes), axes)
            bounds[i, lane] = bound
            keys[lane] = max(keys[lane], np.float64(bound).view(np.uint64) & ~_LOW_BITS | i)


@subroutine
def _open_lanes(bounds: Array, size: int, best: Array, masks: Array) -> None:
    """For each query point, a bit for each target whose maximum so far it might beat."""
    for i in range(size):
        mask = u(0)
        for lane in range(u(len(best))):
            mask |= u(bounds[i, lane] > best[lane]) << lane
        masks[i] = mask


@jit_finite
def directed(
    query: Array,
    query_ends: Array,
    query_cells: Array,
    target: Array,
    target_ends: Array,
    target_cells: Array,
    centres: Array,
    shape: Array,
    longest: int,
    out: Array,
    mirror: bool,
    axes: tuple,
) -> None:
    """Raise ``out[q, t]`` to the directed distance from pattern q to pattern t, if neither is empty.

    With `mirror` the two collections are one, and ``out[t, q]`` is raised as well. No query pattern has more
    points than `longest`.
    """
    table = np.empty((centres.shape[1], len(axes), LANES))
    bounds = np.empty((longest, LANES))
    masks = np.empty(len(bounds), np.uint64)
    best = np.empty(LANES)
    keys = np.empty(LANES, np.uint64)
    for block in range(0, len(target_ends) - 1, LANES):
        ends = target_ends[block : block + LANES + 1]
        _fill(table, centres, shape, target, ends, target_cells, axes)
        for q in range(len(query_ends) - 1):
            start = u(query_ends[q])
            size = u(query_ends[q + 1] - query_ends[q])
            _bound(table, query, query_cells, start, size, bounds, keys, axes)
            # The point with the largest bound goes first: it leaves few bounds above the maximum.
            for k in range(LANES):
                best[k] = np.inf
                if k >= len(ends) - 1 or ends[k] == ends[k + 1] or size == 0:
                    continue
                if u(keys[k] | _LOW_BITS).view(np.float64) > out[q, block + k]:
                    i = keys[k] & _LOW_BITS
                    found = _nearest(
                        _point(query, start + i, axes), target, ends[k], ends[k + 1], bounds[i, k], axes
                    )
                    best[k], bounds[i, k] = max(out[q, block + k], found), 0.0
            _open_lanes(bounds, size, best, masks)
            for i in range(size):
                open_lanes = masks[i]
                while open_lanes:
                    k = np.int64(trailing_zeros(open_lanes))
                    point = _point(query, start + i, axes)
                    open_lanes &= open_lanes - u(1)
                    if bounds[i, k] > best[k]:
                        best[k] = max(
                            best[k], _nearest(point, target, ends[k], ends[k + 1], bounds[i, k], axes)
                        )
            for k in range(LANES):
                if best[k] < np.inf:
                    out[q, block + k] = best[k]
                    if mirror:
                        out[block + k, q] = best[k]


def locate(points: Array, edges: Array, shape: Array) -> Array:
    """Each point's cell in the grid whose inner edges along axis k are ``edges[k, :shape[k] - 1]``."""
    cells = np.zeros(points.shape[1], np.int64)
    _search(points, edges, shape, np.zeros(len(cells), np.uint64), cells)
    return cells


@jit_finite
def _search(points: Array, edges: Array, shape: Array, base: Array, cells: Array) -> None:
    """`base` is room to work in. It and the `cells` must hold zeros."""
    for k in range(len(points)):
        left = u(shape[k])
        while left > u(1):  # all the binary searches advance together
            half = left >> u(1)
            for i in range(u(len(base))):
                base[i] += half * u(edges[k, base[i] + half - u(1)] <= points[k, i])
            left -= half
        for i in range(u(len(base))):
            cells[i] = cells[i] * shape[k] + np.int64(base[i])
            base[i] = 0
