"""Quadratic B-spline binning and interpolation on a regular grid of one to three axes.

Each blurs a point with variance step² / 4 wherever it lies in its cell, which a Gaussian kernel can
give back exactly. `places` are in steps from the first node. A grid is (nodes, groups), flattened.
"""

import numpy as np
from numpy import uint64 as u

from pointproc._jit import jit_finite
from pointproc._types import Array


@jit_finite
def _weights(place: float, size: int) -> tuple[int, tuple[float, float, float]]:
    """The first of a point's three nodes along one axis, and their weights."""
    place = min(max(place, 0.5), size - 1.5)
    node = min(int(place + 0.5), size - 2)
    off = place - node
    return node - 1, (0.5 * (0.5 - off) ** 2, 0.75 - off * off, 0.5 * (0.5 + off) ** 2)


@jit_finite
def _stencil(places: Array, i: int, shape: tuple, nodes: Array, shares: Array) -> None:
    """The 3^d nodes around point i, and its share in each."""
    nodes[0], shares[0], filled = 0, 1.0, 1
    for k in range(len(shape)):
        first, weights = _weights(places[u(i), k], shape[k])
        for j in range(filled):
            node, share = nodes[u(j)] * shape[k] + first, shares[u(j)]
            for step in range(3):
                nodes[u(j + step * filled)] = node + step
                shares[u(j + step * filled)] = share * weights[step]
        filled *= 3


@jit_finite
def deposit(places: Array, groups: Array, masses: Array, shape: tuple, grid: Array) -> None:
    """Add each point's mass to its group's column."""
    nodes, shares = np.empty(27, np.int64), np.empty(27)
    for i in range(len(places)):
        _stencil(places, i, shape, nodes, shares)
        for j in range(3 ** len(shape)):
            grid[u(nodes[j]), u(groups[i])] += shares[j] * masses[i]


@jit_finite
def interpolate(places: Array, shape: tuple, grid: Array) -> Array:
    """Every column's value at each point."""
    nodes, shares = np.empty(27, np.int64), np.empty(27)
    values = np.empty((len(places), grid.shape[1]))
    for i in range(len(places)):
        _stencil(places, i, shape, nodes, shares)
        for group in range(u(grid.shape[1])):
            total = 0.0
            for j in range(3 ** len(shape)):
                total += shares[j] * grid[u(nodes[j]), group]
            values[i, group] = total
    return values
