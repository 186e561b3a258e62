"""Bases of a lattice: the shortest, and that of a lattice with one more vector."""

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import stencil

_SHORTER = 1 - 1e-9  # so that rounding never swaps vectors of equal length for ever


def reduce_basis(basis: Array) -> Array:
    """The shortest independent vectors of a lattice in up to 3 dimensions, shortest first.

    It is Lagrange's reduction in the plane, and the greedy one (Semaev 2001) in space.
    """
    if len(basis) == 1:
        return basis
    rows = np.array(sorted(basis, key=lambda row: row @ row))
    while True:
        short = reduce_basis(rows[:-1])
        steps = np.rint(np.linalg.lstsq(short.T, rows[-1])[0]) + stencil(len(short))
        long = min(rows[-1] - steps @ short, key=lambda row: row @ row)
        if long @ long >= _SHORTER * (short[-1] @ short[-1]):
            return np.vstack([short, long])
        rows = np.array(sorted([*short, long], key=lambda row: row @ row))


def extend_basis(basis: Array, numerators: Array, denominator: int) -> Array:
    """A basis of the lattice that also holds the vector ``numerators / denominator @ basis``."""
    dim = len(basis)
    rows = np.vstack([denominator * np.eye(dim), numerators]).astype(int)
    for column in range(dim):  # Euclid's algorithm, which leaves the last row 0
        for other in range(column + 1, dim + 1):
            while rows[other, column]:
                rows[column] -= rows[column, column] // rows[other, column] * rows[other]
                rows[[column, other]] = rows[[other, column]]
    return reduce_basis(rows[:dim] / denominator @ basis)
