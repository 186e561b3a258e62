"""The patterns that one lattice is fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.windows import Region

_MOST_PATTERNS = 400  # in a sample, since each brings a shift to be fitted
_MOST_ENTRIES = 2**23  # a sample's points times its patterns


@dataclass(frozen=True, eq=False)
class Pool:
    """One pattern or several, already checked. Point i belongs to pattern ``owners[i]``."""

    points: Array
    owners: Array
    windows: tuple[Region, ...]

    @classmethod
    def of(cls, arrays: Sequence[Array], windows: Sequence[Region]) -> Self:
        owners = np.repeat(np.arange(len(arrays)), [len(points) for points in arrays])
        return cls(np.concatenate(arrays), owners, tuple(windows))

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @property
    def volume(self) -> float:
        return sum(window.volume for window in self.windows)

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.owners, minlength=len(self.windows))

    @cached_property
    def arrays(self) -> list[Array]:
        """Each pattern's points."""
        if len(self.windows) == 1:
            return [self.points]
        return np.split(self.points[np.argsort(self.owners, kind="stable")], self.counts.cumsum()[:-1])

    @cached_property
    def centres(self) -> Array:
        """Each pattern's mean point; for an empty one, its window's low corner."""
        return np.array([points.mean(axis=0) if len(points) else window.low for points, window in self])

    def __iter__(self) -> Iterator[tuple[Array, Region]]:
        return zip(self.arrays, self.windows, strict=True)

    def mean_phases(self, phases: Array) -> Array:
        """Each pattern's mean of a complex number a point; 0 for an empty one."""
        if len(self.windows) == 1:
            return np.array([phases.mean()])
        real = np.bincount(self.owners, phases.real, len(self.windows))
        imaginary = np.bincount(self.owners, phases.imag, len(self.windows))
        return (real + 1j * imaginary) / np.maximum(self.counts, 1)

    def select(self, rows: Array) -> "Pool":
        """Some of the points. Every pattern keeps its number, even if it is left empty."""
        return Pool(self.points[rows], self.owners[rows], self.windows)

    def sample(self, size: int) -> "Pool":
        """At most `size` points, at random but always the same, from the patterns that have two or more."""
        rng = np.random.default_rng(0)
        patterns = np.flatnonzero(self.counts > 1)
        if len(patterns) > _MOST_PATTERNS:
            patterns = rng.choice(patterns, _MOST_PATTERNS, replace=False)
        kept = self if len(patterns) == len(self.windows) else self.select(np.isin(self.owners, patterns))
        size = min(size, _MOST_ENTRIES // len(patterns))
        return kept if kept.size <= size else kept.select(rng.choice(kept.size, size, replace=False))

    def central(self, size: int) -> "Pool":
        """The `size` points that are nearest the middle of their patterns."""
        if self.size <= size:
            return self
        middles = np.array([np.median(points, axis=0) if len(points) else w.low for points, w in self])
        distances = np.abs(self.points - middles[self.owners]).max(axis=1)
        return self.select(np.argpartition(distances, size)[:size])
