"""Counting pairs by distance, direction and type, without ever listing them."""

import numpy as np

from pointproc._support.jit import inlined, jit_finite
from pointproc._support.types import Array


@inlined
def _harmonics(x: float, y: float, z: float, dim: int) -> tuple[float, ...]:
    """1, then six functions of a unit vector that average 0 and do not tell it from its opposite.

    In the plane they are the cosine and sine of 2θ, 4θ and 6θ. In space they are the five spherical harmonics
    of degree 2, and the cubic harmonic of degree 4.
    """
    cos2 = x * x - y * y
    sin2 = 2 * x * y
    if dim == 3:
        cubic = x**4 + y**4 + z**4 - 3 / 5
        return 1.0, cos2, sin2, (3 * z * z - 1) / 3**0.5, 2 * x * z, 2 * y * z, 3 * cubic
    cos4 = cos2 * cos2 - sin2 * sin2
    sin4 = 2 * cos2 * sin2
    return 1.0, cos2, sin2, cos4, sin4, cos4 * cos2 - sin4 * sin2, sin4 * cos2 + cos4 * sin2


def harmonics_of(directions: Array, dim: int) -> Array:
    """The same for each row of three coordinates. It is called too seldom to repay compiling."""
    return np.column_stack(np.broadcast_arrays(*_harmonics(*directions.T, dim)))


@jit_finite
def count_pairs(
    points: Array,
    dim: int,
    centres: Array,
    starts: Array,
    stops: Array,
    slope: float,
    by_distance: Array,
    types: Array,
    squared_radii: Array,
    by_type: Array,
) -> None:
    """Add the pairs from each centre to the points within distance 1, which lie in its ranges of rows.

    A pair is shared between the two bins of `by_distance` (bins, harmonics) around it: the last bin is at
    distance 1, and there are `slope` bins to a unit of the squared distance's logarithm. It is also counted
    in `by_type` (marks, rings, types, types), whose rings end at the `squared_radii`.
    """
    last = len(by_distance) - 1
    for centre in range(len(centres)):
        i = centres[centre]
        for row in range(starts.shape[1]):
            for j in range(starts[centre, row], stops[centre, row]):
                x = points[j, 0] - points[i, 0]
                y = points[j, 1] - points[i, 1]
                z = points[j, 2] - points[i, 2]
                square = x * x + y * y + z * z
                if j == i or square >= 1:
                    continue
                square = max(square, 1e-100)
                place = max(last + slope * np.log(square), 0.0)
                below = min(int(place), last - 1)
                upper = place - below
                scale = 1 / np.sqrt(square)
                values = _harmonics(x * scale, y * scale, z * scale, dim)
                for k in range(len(values) if dim > 1 and place > 0 else 1):
                    by_distance[below, k] += (1 - upper) * values[k]
                    by_distance[below + 1, k] += upper * values[k]
                for ring in range(len(squared_radii)):
                    if square < squared_radii[ring]:
                        for mark in range(len(types)):
                            by_type[mark, ring, types[mark, i], types[mark, j]] += 1
                        break
