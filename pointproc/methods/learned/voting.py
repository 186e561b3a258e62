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
        votes = np.empty((len(self.order), len(ks), classes))
        room = np.empty((4, classes))
        _tally(self.distances, self.order, codes.astype(np.int64), ks.astype(np.int64), *room, votes)
        return votes


@jit
def _tally(
    distances: Array,
    order: Array,
    codes: Array,
    ks: Array,
    sure: Array,
    tied: Array,
    closest: Array,
    slivers: Array,
    votes: Array,
) -> None:
    """Fill in the `votes`. `ks` must not fall. The four arrays between are room to work in, by class."""
    rows, columns = order.shape
    classes = len(sure)
    for row in range(rows):
        for code in range(classes):
            sure[code] = tied[code] = 0.0
            closest[code] = np.nan
        seen = 0
        for rank in range(columns):
            column = order[row, rank]
            if np.isnan(closest[codes[column]]):
                closest[codes[column]] = distances[row, column]
                seen += 1
                if seen == classes:
                    break
        for code in range(classes):  # a little for every class whose nearest member is farther than its own
            lead = 0
            for other in range(classes):
                lead += closest[code] < closest[other]
            slivers[code] = 1e-9 * lead / classes

        below = through = 0  # how many neighbours are nearer than the k-th, and how many are no farther
        for place in range(len(ks)):
            k = ks[place]
            while through < k:
                for code in range(classes):
                    sure[code] += tied[code]
                    tied[code] = 0.0
                below = through
                distance = distances[row, order[row, below]]
                for rank in range(below, columns):
                    if rank > below and distances[row, order[row, rank]] != distance:
                        break
                    tied[codes[order[row, rank]]] += 1.0
                    through += 1
            share = (k - below) / (through - below)
            for code in range(classes):
                votes[row, place, code] = (sure[code] + tied[code] * share) / k + slivers[code]
