"""Counting pairs by distance, direction and type, without ever listing them."""

import numpy as np

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array

HARMONICS = 7


@jit_finite
def _harmonics(x: float, y: float, z: float, dim: int) -> tuple[float, ...]:
    """1, then functions of a unit vector that average 0 and do not tell it from its opposite."""
    if dim == 3:
        cubic = x**4 + y**4 + z**4 - 0.6
        return 1.0, x * x - y * y, 2 * x * y, (3 * z * z - 1) / 3**0.5, 2 * x * z, 2 * y * z, 3 * cubic
    cos2, sin2 = x * x - y * y, 2 * x * y
    cos4, sin4 = cos2 * cos2 - sin2 * sin2, 2 * cos2 * sin2
    return 1.0, cos2, sin2, cos4, sin4, cos4 * cos2 - sin4 * sin2, sin4 * cos2 + cos4 * sin2


@jit_finite
def harmonics_of(directions: Array, dim: int) -> Array:
    """The same for each row of three coordinates."""
    found = np.empty((len(directions), HARMONICS))
    for i in range(len(directions)):
        values = _harmonics(directions[i, 0], directions[i, 1], directions[i, 2], dim)
        for k in range(HARMONICS):
            found[i, k] = values[k]
    return found


@jit_finite
def count_pairs(
    points: Array,
    dim: int,
    anchors: Array,
    starts: Array,
    stops: Array,
    slope: float,
    rings: Array,
    types: Array,
    mixing_squares: Array,
    mixing: Array,
) -> None:
    """Add the pairs from each anchor to the points within distance 1, which lie in its ranges of rows.

    A pair is shared between the two rungs of `rings` (rungs, harmonics) around it: the top rung is at
    distance 1, and there are `slope` rungs to a unit of the squared distance's logarithm. It is also counted
    in `mixing` (marks, rings, types, types), whose rings end at `mixing_squares`.
    """
    top = len(rings) - 1
    for a in range(len(anchors)):
        i = anchors[a]
        for row in range(starts.shape[1]):
            for j in range(starts[a, row], stops[a, row]):
                x, y, z = (
                    points[j, 0] - points[i, 0],
                    points[j, 1] - points[i, 1],
                    points[j, 2] - points[i, 2],
                )
                square = x * x + y * y + z * z
                if j == i or square >= 1:
                    continue
                square = max(square, 1e-100)
                place = max(top + slope * np.log(square), 0.0)
                rung = min(int(place), top - 1)
                upper = place - rung
                scale = 1 / np.sqrt(square)
                values = _harmonics(x * scale, y * scale, z * scale, dim)
                for k in range(HARMONICS if dim > 1 and place > 0 else 1):
                    rings[rung, k] += (1 - upper) * values[k]
                    rings[rung + 1, k] += upper * values[k]
                for ring in range(len(mixing_squares)):
                    if square < mixing_squares[ring]:
                        for mark in range(len(types)):
                            mixing[mark, ring, types[mark, i], types[mark, j]] += 1
                        break
