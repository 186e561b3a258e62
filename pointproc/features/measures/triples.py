"""Three types together: whether a point of one that has a second around it also has a third."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from pointproc.features.measure import Aspect, Reference
from pointproc.features.relations.attributes import Attributes
from pointproc.features.relations.base import Block, RelationMeasure, literal, upper_triangle
from pointproc.features.relations.company import Company
from pointproc.features.relations.scores import correlation_scores
from pointproc.features.statistics.pattern import SortedPattern

_MOST_TYPES = 16
_MOST_TYPES_ON_LINE = 12  # where the order counts, which doubles the triples


@dataclass(frozen=True, kw_only=True)
class Triples(RelationMeasure):
    """Over the points of each type, the correlation of two types' presence, which pairs alone leave at 0.

    On a line one of those comes before and the other after, so it is a sequence.
    """

    aspect = Aspect.TRIPLES

    company: Company

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        most = _MOST_TYPES_ON_LINE if reference.on_line else _MOST_TYPES
        attributes = Attributes.of(reference.patterns, most, most_marks=0)
        if not reference.has_geometry or not attributes:
            return None
        return cls(attributes, reference.typical, company=Company.of(reference.typical))

    def blocks(self, pattern: SortedPattern) -> Iterator[Block]:
        types, names = self.attributes.types(pattern)
        on_line = bool(self.company.lags)
        if on_line:
            first, second = (self.company.on_line(pattern, types, sign) for sign in (-1, 1))
        else:
            first = second = self.company.in_space(pattern, types, self.typical)
        for name, rows in zip(map(literal, names), types.T > 0, strict=True):
            found = correlation_scores(first.counts[:, rows], second.counts[:, rows], self.floor)
            for scores, words in zip(found, first.words, strict=True):
                if on_line:
                    yield Block(scores, names, names, f"{{0}}, then {name}, then {{1}}", f", each {words}")
                else:
                    once = upper_triangle(len(names), diagonal=False)
                    yield Block(
                        scores, names, names, f"{name} has {{0}} and {{1}} together", f", {words}", once
                    )
