"""Which types lie together: each pair of types' excess over dealing the types at random among the points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.numbers import divided
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pair_counts import PairCounter, TypePairs
from pointproc.features.types import Levels, commonest_levels, level_names
from pointproc.features.typical import Typical
from pointproc.marks import Categories

_LEAST_COMPARED = 0.5  # expected pairs
_MOST_TYPES = 24  # of each mark: they make 300 pairs in each ring


@dataclass(frozen=True)
class TypeMixing(Measure):
    """2 (seen − expected) / (seen + expected + `shrinkage`), which is near the log ratio but stays in ±2.

    Groups are compared without the shrinkage, which would make a scarce type seem to mix more evenly.

    The rings scale with each pattern's own spacing. Their names are those of a typical pattern.
    """

    aspect = Aspect.TYPE_PAIRS

    typical: Typical
    counter: PairCounter
    levels: Levels
    shrinkage: float = 2.0

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        levels = commonest_levels(reference.patterns, _MOST_TYPES)
        applies = reference.has_geometry and any(levels.values())
        return cls(reference.typical, reference.pairs, levels) if applies else None

    @property
    def statistic(self) -> PairCounter:
        return self.counter

    def features(self, batch: Batch) -> Iterator[Feature]:
        rings = self.typical.rings(self.counter.type_rings)
        for mark, levels in self.levels.items():
            batch.patterns.named_marks.categories(mark)  # refuses patterns that lack it
            first, second = np.triu_indices(len(levels))
            seen, expected = np.zeros((2, len(rings), len(first), len(batch.results)))
            for row, counts in enumerate(batch.results):
                if mark in counts.by_type:
                    seen[..., row], expected[..., row] = _pairs(counts.by_type[mark], levels)[
                        ..., first, second
                    ]
            excess = 2 * (seen - expected) / (seen + expected + self.shrinkage)
            ratios = np.where(expected >= _LEAST_COMPARED, divided(seen, expected), np.nan)
            names = level_names(mark, levels, len(self.levels))
            pairs = [f"{names[a]} near {names[b]}" for a, b in zip(first, second, strict=True)]
            for k, ring in enumerate(rings):
                for pair, values, ratio in zip(pairs, excess[k], ratios[k], strict=True):
                    relative = ratio, ", over chance"
                    yield Feature(f"{pair}, typically {ring}", values, topic=pair, relative=relative)


def _pairs(found: TypePairs, levels: tuple[str, ...]) -> Array:
    """Seen and expected, shape (2, rings, levels, levels); 0 for a level that the pattern lacks."""
    possible = np.outer(found.counts, found.counts) - np.diag(found.counts)
    expected = found.all_pairs[:, None, None] * possible / max(found.points * (found.points - 1), 1)
    seen = (found.pairs + found.pairs.transpose(0, 2, 1)).astype(float) / 2
    codes = Categories(np.arange(len(levels)), levels).under(found.levels).codes
    return np.pad([seen, expected], [(0, 0), (0, 0), (0, 1), (0, 1)])[..., codes[:, None], codes]
