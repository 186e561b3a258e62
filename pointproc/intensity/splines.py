"""Quadratic B-spline binning and interpolation on a regular grid of one to three axes.

Each blurs a point with variance step² / 4 wherever it lies in its cell, which a Gaussian kernel can
give back exactly. A `frame` is the first node's coordinates and then the steps in a unit. A grid is (nodes,
groups), flattened.
"""

import numpy as np
from numpy import uint64 as u

from pointproc._support.jit import inlined, jit_finite
from pointproc._support.types import Array


@inlined
def _weights(place: float, size: int) -> tuple[int, tuple[float, float, float]]:
    """The first of a point's three nodes along one axis, and their weights."""
    place = min(max(place, 0.5), size - 1.5)
    node = min(int(place + 0.5), size - 2)
    off = place - node
    return node - 1, (0.5 * (0.5 - off) ** 2, 0.75 - off * off, 0.5 * (0.5 + off) ** 2)


@inlined
def _stencil(points: Array, frame: Array, i: int, shape: tuple) -> tuple:
    """Point i's first node, and its weights along three axes. The compiler drops the axes that are absent."""
    scale = frame[len(shape)]
    node, first = _weights((points[u(i), 0] - frame[0]) * scale, shape[0])
    second = third = (1.0, 0.0, 0.0)
    if len(shape) > 1:
        start, second = _weights((points[u(i), 1] - frame[1]) * scale, shape[min(1, len(shape) - 1)])
        node = node * shape[min(1, len(shape) - 1)] + start
    if len(shape) > 2:
        start, third = _weights((points[u(i), 2] - frame[2]) * scale, shape[-1])
        node = node * shape[-1] + start
    return node, first, second, third


@inlined
def _offset(a: int, b: int, c: int, shape: tuple) -> int:
    if len(shape) == 3:
        return (a * shape[min(1, len(shape) - 1)] + b) * shape[-1] + c
    return a * shape[-1] + b if len(shape) == 2 else a


@jit_finite
def deposit(points: Array, frame: Array, groups: Array, masses: Array, shape: tuple, grid: Array) -> None:
    """Add each point's mass to its group's column."""
    for i in range(len(points)):
        node, first, second, third = _stencil(points, frame, i, shape)
        group = u(groups[i])
        mass = masses[i]
        for a in range(3):
            for b in range(3 if len(shape) > 1 else 1):
                for c in range(3 if len(shape) > 2 else 1):
                    grid[u(node + _offset(a, b, c, shape)), group] += mass * first[a] * second[b] * third[c]


@inlined
def _read(grid: Array, group: int, stencil: tuple, shape: tuple) -> float:
    node, first, second, third = stencil
    total = 0.0
    for a in range(3):
        for b in range(3 if len(shape) > 1 else 1):
            for c in range(3 if len(shape) > 2 else 1):
                total += first[a] * second[b] * third[c] * grid[u(node + _offset(a, b, c, shape)), u(group)]
    return total


@jit_finite
def interpolate(
    points: Array,
    frame: Array,
    shape: tuple,
    grid: Array,
    starts: Array,
    width: int,
    divisor: Array | None,
    least: float,
) -> Array:
    """At each point, `width` columns' values from its own start; over a `divisor` of at `least` that."""
    values = np.empty((len(points), width))
    for i in range(len(points)):
        stencil = _stencil(points, frame, i, shape)
        below = 1.0 if divisor is None else max(_read(divisor, 0, stencil, shape), least)
        for column in range(width):
            values[i, u(column)] = _read(grid, starts[i] + column, stencil, shape) / below
    return values
