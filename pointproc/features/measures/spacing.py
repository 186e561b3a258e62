"""The distances from points to their nearest neighbours."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.statistics.summaries import QUANTILES, quantiles_of


@dataclass(frozen=True)
class NeighbourDistances(Measure, PatternStatistic):
    """Quantiles of the distance to the neighbours of some `ranks`.

    They are taken of √(distance / spacing + `offset`), which is what learners get: the density plays no part.
    """

    aspect = Aspect.SPACING
    quick = True

    search: NeighbourSearch
    ranks: tuple[int, ...] = (1, 3, 6)
    quantiles: tuple[float, ...] = QUANTILES
    offset: float = 1e-3

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.neighbours) if reference.has_geometry else None

    def of(self, pattern: SortedPattern) -> Array:
        distances = self.search.of(pattern).distances[:, np.array(self.ranks) - 1]
        if not len(distances):
            return np.full(len(self.ranks) * len(self.quantiles), np.nan)
        roots = np.where(np.isinf(distances), np.nan, np.sqrt(distances + self.offset))
        return quantiles_of(roots, self.quantiles).T.ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        X = batch.patterns
        spacings = divided(X.volumes, X.counts) ** (1 / X.frame.dim)
        columns = zip(itertools.product(self.ranks, self.quantiles), np.transpose(batch.results), strict=True)
        for (rank, share), roots in columns:
            words = f"distance to neighbour {rank}"
            in_spacings = np.maximum(roots**2 - self.offset, 0)
            is_middling = rank == self.ranks[0] and share == self.quantiles[len(self.quantiles) // 2]
            name = f"the {share:.0%} quantile of the {words}"
            relative = in_spacings, ", in mean spacings"
            yield Feature(name, in_spacings * spacings, roots, words, leading=is_middling, relative=relative)
