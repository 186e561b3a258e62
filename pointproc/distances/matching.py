"""Distances that match the points of two patterns one to one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from pointproc._support.errors import InputError
from pointproc._support.jit import jit_finite
from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region

T = TypeVar("T")


def each_pair(rows: Iterable[T], columns: Iterable[T] | None, distance: Callable[[T, T], float]) -> Array:
    """The matrix of a symmetric `distance`, called once for each pair."""
    first = list(rows)
    second = first if columns is None else list(columns)
    matrix = np.zeros((len(first), len(second)))
    for i, row in enumerate(counted("matching", first)):
        for j in range(i if columns is None else len(second)):
            matrix[i, j] = distance(row, second[j])
    return matrix + matrix.T if columns is None else matrix


class _Typed(NamedTuple):
    """A pattern's points and their types. Points without a type share one."""

    points: Array
    types: Array


def _with_types(
    X: Patterns, other: Patterns | None, type_cost: float
) -> tuple[list[_Typed], list[_Typed] | None]:
    """The two sides' patterns, with types that are matched by name."""
    both = X if other is None else Patterns.concatenate([X, other])
    codes = np.zeros(len(both.points), dtype=np.int32)
    if type_cost:
        if not both.named_marks.categorical:
            raise InputError("type_cost needs patterns with a categorical mark")
        codes = both.named_marks.types(both.named_marks.categorical).codes
    typed = [
        _Typed(points, codes[start : start + len(points)])
        for points, start in zip(both, both.offsets, strict=False)
    ]
    return typed[: len(X)], None if other is None else typed[len(X) :]


def _cheapest_matching(costs: Array) -> float:
    """Each point left over costs 1."""
    return float(costs[linear_sum_assignment(costs)].sum() + abs(costs.shape[0] - costs.shape[1]))


def ospa(X: Patterns, other: Patterns | None, cutoff: float, order: float, type_cost: float = 0) -> Array:
    """The optimal subpattern assignment distance (Schuhmacher, Vo and Vo 2008)."""

    def distance(a: _Typed, b: _Typed) -> float:
        most = max(len(a.points), len(b.points))
        if not len(a.points) or not len(b.points):
            return cutoff if most else 0.0
        ground = X.window.pairwise(a.points, b.points) + type_cost * (a.types[:, None] != b.types)
        return float(
            cutoff * (_cheapest_matching(np.minimum(ground / cutoff, 1) ** order) / most) ** (1 / order)
        )

    return each_pair(*_with_types(X, other, type_cost), distance)


def victor_purpura(X: Patterns, other: Patterns | None, cost: float, type_cost: float = 0) -> Array:
    """The cheapest edit of one pattern into another (Victor and Purpura 1997; with types, Aronov et al.
    2003).

    Adding or deleting a point costs 1, moving one costs `cost` a unit, and changing its type `type_cost`. On
    a line this is a dynamic programme if types are free to change or not worth changing; otherwise an
    assignment.
    """

    def by_assignment(a: _Typed, b: _Typed) -> float:
        moves = cost * X.window.pairwise(a.points, b.points) + type_cost * (a.types[:, None] != b.types)
        return _cheapest_matching(np.minimum(moves, 2))

    rows, columns = _with_types(X, other, type_cost)
    if X.window.dim > 1 or not isinstance(X.window, Region) or 0 < type_cost < 2:
        return each_pair(rows, columns, by_assignment)

    def in_order(pattern: _Typed) -> _Typed:
        order = np.lexsort((pattern.points[:, 0], pattern.types))
        return _Typed(pattern.points[order], pattern.types[order])

    ordered = None if columns is None else map(in_order, columns)
    return each_pair(map(in_order, rows), ordered, lambda a, b: _edit_each_type(*a, *b, cost))


@jit_finite
def _edit_each_type(a: Array, a_types: Array, b: Array, b_types: Array, cost: float) -> float:
    """Both are sorted by type, then time."""
    total = 0.0
    i = 0
    j = 0
    while i < len(a) and j < len(b):
        kind = min(a_types[i], b_types[j])
        next_i = np.searchsorted(a_types, kind + 1)
        next_j = np.searchsorted(b_types, kind + 1)
        total += _edit(a[i:next_i], b[j:next_j], cost)
        i = int(next_i)
        j = int(next_j)
    return total + len(a) - i + len(b) - j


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
