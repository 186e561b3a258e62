"""Which points are close, in the windows where a pairwise interaction can be drawn.

A region and a sphere lie in Euclidean space, where close points are found by their coordinates. A
`MetricSpace` draws from its quadrature points, so the close pairs among those are listed once.
"""

import functools
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.windows import MetricSpace, Region, Sphere, Window

Embedded = Region | Sphere

_DISTANCES_AT_ONCE = 2**22
_MOST_PAIRS = 50_000_000  # about 600 MB
_PAST_ANTIPODES = 1 + 1e-9  # a chord this many diameters long is longer than any


class ClosePairs(NamedTuple):
    """Point i is close to ``others[starts[i]:starts[i + 1]]``, itself included, at those `distances`."""

    starts: Array
    others: Array
    distances: Array


def interaction_space(window: Window, user: str) -> Embedded | MetricSpace:
    """Refuse any other kind of window, on behalf of `user`."""
    if not isinstance(window, Region | Sphere | MetricSpace):
        raise InputError(f"{user} needs a box, a disc, a polygon, a sphere or a MetricSpace, not {window}")
    return window


def embedded_reach(window: Embedded, reach: float) -> float:
    """The length of the straight line between embedded points that are `reach` apart in the window."""
    if not isinstance(window, Sphere):
        return float(reach)
    if reach > window.diameter:
        return 2 * window.radius * _PAST_ANTIPODES
    return float(window.chord(np.asarray(reach)))


def draw_positions(space: MetricSpace, n: int, rng: np.random.Generator) -> Array:
    """The positions of `n` uniform points among the space's quadrature points."""
    return rng.choice(len(space.points), n, p=space.weights / space.volume)


@functools.lru_cache(maxsize=2)
def close_pairs(space: MetricSpace, reach: float) -> ClosePairs:
    """The pairs of quadrature points that are closer than `reach`."""
    rows_at_once = max(1, _DISTANCES_AT_ONCE // len(space.points))
    counts = []
    others = []
    distances = []
    total = 0
    for start in range(0, len(space.points), rows_at_once):
        block = space.pairwise(space.points[start : start + rows_at_once], space.points)
        close = block < reach
        total += int(close.sum())
        if total > _MOST_PAIRS:
            raise InputError(
                f"over {_MOST_PAIRS:,} pairs of the space's points are closer than {reach:g}; "
                "give it fewer quadrature points"
            )
        counts.append(close.sum(axis=1))
        others.append(np.nonzero(close)[1].astype(np.int32))
        distances.append(block[close])
    starts = np.append(0, np.concatenate(counts).cumsum())
    return ClosePairs(starts, np.concatenate(others), np.concatenate(distances))
