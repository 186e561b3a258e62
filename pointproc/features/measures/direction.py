"""The directions of close pairs, as the means of harmonics. Each is 0 if no direction is favoured."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Reference
from pointproc.features.rings import RingMeasure

# For each number of dimensions, the harmonics that `pair_kernels` counts, in groups of one order.
_HARMONICS: dict[int, dict[str, tuple[str, ...]]] = {
    2: {
        "in one direction": ("along x rather than y", "along x = y rather than x = -y"),
        "in four directions": ("by cos 4θ", "by sin 4θ"),
        "in six directions": ("by cos 6θ", "by sin 6θ"),
    },
    3: {
        "in one direction": (
            "along x rather than y",
            "along x = y rather than x = -y",
            "along z rather than across it",
            "along x = z rather than x = -z",
            "along y = z rather than y = -z",
        ),
        "with the axes": ("along the axes rather than the diagonals",),
    },
}


@dataclass(frozen=True)
class _Directional(RingMeasure):
    """The mean of a harmonic over the pairs within a distance, less that for uniform points in the window.

    Attributes:
        skipped: How many of the shortest distances are left out, having too few pairs.
        shrinkage: Pairs that are added to the divisor, so that a few pairs give a value near 0.
    """

    aspect = Aspect.DIRECTION

    skipped: int = 3
    shrinkage: float = 2.0

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        applies = reference.is_euclidean and not reference.on_line
        return cls(reference.typical, reference.pairs) if applies else None

    @abstractmethod
    def _of_harmonics(self, orders: dict[str, dict[str, Array]]) -> dict[str, Array]:
        """Its values by name, from those of each harmonic of each order."""

    words: ClassVar[str]

    def features(self, batch: Batch) -> Iterator[Feature]:
        pairs = self.pairs(batch)
        count = pairs.seen[..., :1]
        usual = self.ratio(pairs.expected[..., 1:], pairs.expected[..., :1])
        excess = (pairs.seen[..., 1:] - count * usual) / (count + self.shrinkage)
        for k, radius in list(enumerate(self.typical.radii(self.neighbours)))[self.skipped :]:
            columns = iter(excess[:, k].T)
            orders = {
                order: {name: next(columns) for name in names}
                for order, names in _HARMONICS[self.typical.dim].items()
            }
            words = f"{self.words} of pairs within {radius}"
            for name, values in self._of_harmonics(orders).items():
                counted = np.where(pairs.counted[:, k], values, np.nan)
                yield Feature(f"{words}, {name}", counted, values, words)


@dataclass(frozen=True)
class Direction(_Directional):
    """The harmonics that one favoured direction shows in."""

    words = "the direction"

    def _of_harmonics(self, orders: dict[str, dict[str, Array]]) -> dict[str, Array]:
        first, *_ = orders.values()
        return first


@dataclass(frozen=True)
class LatticeDirection(_Directional):
    """The higher ones, which a square, hexagonal or cubic lattice shows in."""

    words = "the lattice direction"

    def _of_harmonics(self, orders: dict[str, dict[str, Array]]) -> dict[str, Array]:
        _, *higher = orders.values()
        return {name: values for order in higher for name, values in order.items()}


@dataclass(frozen=True)
class Alignment(_Directional):
    """The size of each order's harmonics together, whichever way they point."""

    words = "alignment"

    def _of_harmonics(self, orders: dict[str, dict[str, Array]]) -> dict[str, Array]:
        return {name: np.linalg.norm(list(order.values()), axis=0) for name, order in orders.items()}
