"""The ways in which labels could as well have fallen, if they meant nothing."""

from __future__ import annotations

import collections
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array

_MOST_COUNTED = 10**9  # beyond this their number makes no difference


@dataclass(frozen=True)
class Relabellings:
    """Items exchange their `labels`, which are numbered from 0, only with others of their stratum.

    The labels are classes, unless they are `ordered` as the values of a number are.
    """

    labels: Array
    strata: Array
    ordered: bool = False

    @functools.cached_property
    def _members(self) -> list[Array]:
        order = np.argsort(self.strata, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.strata[order])) + 1)

    @functools.cached_property
    def _log_count(self) -> float:
        total = 0.0
        for rows in self._members:
            sizes = np.unique(self.labels[rows], return_counts=True)[1]
            total += math.lgamma(len(rows) + 1) - sum(math.lgamma(size + 1) for size in sizes.tolist())
        return total

    @property
    def count(self) -> int:
        """How many differ, the true one included; at most a billion."""
        return round(math.exp(min(self._log_count, math.log(_MOST_COUNTED))))

    @property
    def least_p_value(self) -> float:
        """That of any two-sided test. Two classes that are laid out alike can swap names and fit as well."""
        if self.ordered:  # the reverse order may fit as well
            return round(min(1, 2 * math.exp(-self._log_count)), 12)
        layouts = collections.Counter(
            np.sort(self.strata[self.labels == label]).tobytes() for label in np.unique(self.labels)
        )
        log_swaps = sum(math.lgamma(alike + 1) for alike in layouts.values())
        return round(math.exp(log_swaps - self._log_count), 12)

    def others(self) -> Array:
        """All but the true one, a row for each: the item whose label each item takes."""
        labels = self.labels.tolist()
        arrangements = [list(_arrangements(labels, rows.tolist(), rows.tolist())) for rows in self._members]
        found = np.empty((self.count, len(self.labels)), dtype=np.int64)
        for sources, parts in zip(found, itertools.product(*arrangements), strict=True):
            givers = {taker: giver for part in parts for taker, giver in part.items()}
            sources[list(givers)] = list(givers.values())
        return found[(self.labels[found] != self.labels).any(axis=1)]

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """So many at random, in the same form; or all the `others`, if they are no more."""
        if self.count <= size + 1:
            return self.others()
        found = np.empty((size, len(self.labels)), dtype=np.int64)
        for rows in self._members:
            found[:, rows] = rng.permuted(np.tile(rows, (size, 1)), axis=1)
        return found


def _arrangements(labels: list[int], givers: list[int], takers: list[int]) -> Iterator[dict[int, int]]:
    """Each distinct way to hand the givers' labels to the takers, as a giver for each taker."""
    if not givers:
        yield {}
        return
    alike = [giver for giver in givers if labels[giver] == labels[givers[0]]]
    unlike = [giver for giver in givers if labels[giver] != labels[givers[0]]]
    for chosen in itertools.combinations(takers, len(alike)):
        given = dict(zip(chosen, alike, strict=True))
        for rest in _arrangements(labels, unlike, [taker for taker in takers if taker not in given]):
            yield given | rest
