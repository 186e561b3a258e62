"""Three types together: whether a point of one that has a second around it also has a third."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes
from pointproc.features.relations.base import Block, RelationMeasure, literal
from pointproc.features.relations.nearby_types import NearbyTypes
from pointproc.features.statistics.pattern import SortedPattern

_MOST_TYPES = 16
_MOST_TYPES_ON_LINE = 12  # where the order counts, which doubles the triples


@dataclass(frozen=True, kw_only=True)
class Triples(RelationMeasure):
    """Over each type's points, the covariance of two types' counts around them, given how many are there.

    Pairs alone leave that at 0. On a line one comes before and the other after, so it is a sequence.
    """

    aspect = Aspect.TRIPLES

    nearby: NearbyTypes

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        most = _MOST_TYPES_ON_LINE if reference.on_line else _MOST_TYPES
        attributes = Attributes.of(reference.patterns, most, most_marks=0)
        if not reference.has_geometry or not attributes:
            return None
        return cls(attributes, reference.typical, nearby=NearbyTypes.of(reference.typical))

    def _in_space(self, counts: Array) -> Array:
        """Counts have the shape (scales, points, types), and a last column of all the neighbours."""
        residuals, multinomial = _residuals(counts)
        neighbours = counts[..., -1].sum(axis=1)[:, None, None]
        covariances = _products(residuals, residuals) - neighbours * multinomial  # none is of two types
        return covariances / np.sqrt(_products(residuals**2, residuals**2) + self.floor)

    def _on_line(self, before: Array, after: Array, events: int) -> Array:
        """The same for the counts on either side.

        Both are drawn from one stock of `events`. Centres that are close share their neighbours, which raises
        the variance by ⅔ of the centres in a span.
        """
        earlier, multinomial = _residuals(before)
        later, _ = _residuals(after)
        pairs = _products(before[..., -1:], after[..., -1:])
        in_span = _products(before[..., -1:] ** 2, after[..., -1:]) / np.maximum(pairs, 1)
        sharing = 1 + 2 / 3 * in_span * before.shape[1] / events
        covariances = _products(earlier, later) + pairs * multinomial / events
        return covariances / np.sqrt(sharing * _products(earlier**2, later**2) + self.floor)

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types, names = self.attributes.types(pattern)
        counted = np.column_stack([types, np.ones(len(types))])
        if self.nearby.lags:
            first, second = (self.nearby.on_line(pattern, counted, sign) for sign in (-1, 1))
            template, each, kept = "{{0}}, then {}, then {{1}}", "each ", np.arange(len(names) ** 2)
        else:
            first = second = self.nearby.in_space(pattern, counted, self.typical)
            template, each = "{} has {{0}} and {{1}} together", ""
            kept = np.flatnonzero(np.triu(self.attributes.same_mark, 1))
        for name, rows in zip(names, types.T > 0, strict=True):
            if self.nearby.lags:
                found = self._on_line(first.counts[:, rows], second.counts[:, rows], max(len(types), 1))
            else:
                found = self._in_space(first.counts[:, rows])
            pair = template.format(literal(name))
            for scores, words in zip(found, first.words, strict=True):
                yield Block(scores, names, names, pair, f", {each}{words}", kept, within=name)


def _products(first: Array, second: Array) -> Array:
    """Summed over the points, at each scale."""
    return np.swapaxes(first, 1, 2) @ second


def _residuals(counts: Array) -> tuple[Array, Array]:
    """Each type's counts less its share of each point's neighbours; and one neighbour's types' covariance."""
    totals = counts.sum(axis=1, keepdims=True)
    shares = totals[..., :-1] / np.maximum(totals[..., -1:], 1)
    multinomial = shares * (np.eye(shares.shape[2]) - np.swapaxes(shares, 1, 2))
    return counts[..., :-1] - shares * counts[..., -1:], multinomial
