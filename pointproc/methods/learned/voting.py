"""Counting the votes of the nearest neighbours, for every k from one ordering."""

from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.jit import jit
from pointproc._support.types import Array


class Ranking(NamedTuple):
    """A block of `distances`, and each row's columns in `order` of nearness."""

    distances: Array
    order: Array

    @classmethod
    def of(cls, distances: Array) -> "Ranking":
        distances = np.ascontiguousarray(distances, dtype=float)
        return cls(distances, distances.argsort(axis=1))

    @property
    def nbytes(self) -> int:
        return self.distances.nbytes + self.order.nbytes

    def tally(self, codes: Array, classes: int, ks: Array) -> Array:
        """Each class's share of the vote for every k; shape (rows, len(ks), classes).

        Neighbours tied at the k-th distance share the places left. A class gains a sliver for how near its
        nearest member is, which settles tied votes. Neither depends on the order of the columns.
        """
        columns = self.order.shape[1]
        if (
            len(codes) != columns
            or not 0 <= codes.min() <= codes.max() < classes
            or not 0 < ks[0] <= ks[-1] <= columns
        ):
            raise InputError(
                f"k and the labels do not suit {columns} neighbours"
            )  # the kernel checks no index
        return _tally(self.distances, self.order, codes.astype(np.int64), classes, ks.astype(np.int64))


@jit
def _slivers(distances: Array, order: Array, codes: Array, closest: Array, slivers: Array) -> None:
    """For each class, a little for every class whose nearest member is farther than its own."""
    classes = len(closest)
    seen = 0
    closest[:] = np.nan
    for column in order:
        if np.isnan(closest[codes[column]]):
            closest[codes[column]] = distances[column]
            seen += 1
            if seen == classes:
                break
    for code in range(classes):
        lead = 0
        for other in range(classes):
            lead += closest[code] < closest[other]
        slivers[code] = 1e-9 * lead / classes


@jit
def _tally(distances: Array, order: Array, codes: Array, classes: int, ks: Array) -> Array:
    """`ks` must not fall."""
    votes = np.empty((len(order), len(ks), classes))
    sure = np.empty(classes)
    tied = np.empty(classes)
    closest = np.empty(classes)
    slivers = np.empty(classes)
    for row in range(len(order)):
        near = distances[row]
        columns = order[row]
        _slivers(near, columns, codes, closest, slivers)
        sure[:], tied[:] = 0.0, 0.0
        below = through = 0  # how many neighbours are nearer than the k-th, and how many are no farther
        for place, k in enumerate(ks):
            while through < k:
                for code in range(classes):
                    sure[code], tied[code] = sure[code] + tied[code], 0.0
                below = through
                while through == below or (
                    through < len(columns) and near[columns[through]] == near[columns[below]]
                ):
                    tied[codes[columns[through]]] += 1.0
                    through += 1
            share = (k - below) / (through - below)
            for code in range(classes):
                votes[row, place, code] = (sure[code] + tied[code] * share) / k + slivers[code]
    return votes
