"""Distances that match the points of two patterns one to one."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from pointproc._jit import jit_finite
from pointproc._types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region


def each_pair(X: Patterns, other: Patterns | None, distance: Callable[[Array, Array], float]) -> Array:
    """The matrix of a symmetric `distance`, called once for each pair."""
    rows = list(X)
    columns = rows if other is None else list(other)
    matrix = np.zeros((len(rows), len(columns)))
    for i, row in enumerate(rows):
        for j in range(i if other is None else len(columns)):
            matrix[i, j] = distance(row, columns[j])
    return matrix + matrix.T if other is None else matrix


def ospa(X: Patterns, other: Patterns | None, cutoff: float, order: float) -> Array:
    """The optimal subpattern assignment distance (Schuhmacher, Vo and Vo 2008)."""

    def distance(a: Array, b: Array) -> float:
        if not len(a) or not len(b):
            return cutoff if len(a) or len(b) else 0.0
        costs = np.minimum(X.window.pairwise(a, b) / cutoff, 1) ** order
        total = costs[linear_sum_assignment(costs)].sum() + abs(len(a) - len(b))
        return float(cutoff * (total / max(len(a), len(b))) ** (1 / order))

    return each_pair(X, other, distance)


def victor_purpura(X: Patterns, other: Patterns | None, cost: float) -> Array:
    """The cheapest edit of one pattern into another (Victor and Purpura 1997).

    Adding or deleting a point costs 1, and moving one costs `cost` a unit. On a line this is a dynamic
    programme; in other spaces, an assignment.
    """

    def by_assignment(a: Array, b: Array) -> float:
        costs = np.minimum(cost * X.window.pairwise(a, b), 2)
        return float(costs[linear_sum_assignment(costs)].sum() + abs(len(a) - len(b)))

    if X.window.dim > 1 or not isinstance(X.window, Region):
        return each_pair(X, other, by_assignment)
    return each_pair(
        _in_order(X), None if other is None else _in_order(other), lambda a, b: _edit(a, b, cost)
    )


def _in_order(X: Patterns) -> Patterns:
    return Patterns(X.points[np.lexsort((X.points[:, 0], X.owners))], X.offsets, X.window)


@jit_finite
def _edit(a: Array, b: Array, cost: float) -> float:
    row = np.arange(len(b) + 1.0)
    for i in range(len(a)):
        diagonal, row[0] = row[0], i + 1.0
        for j in range(len(b)):
            moved = diagonal + cost * abs(a[i, 0] - b[j, 0])
            diagonal = row[j + 1]
            row[j + 1] = min(moved, diagonal + 1, row[j] + 1)
    return row[-1]
