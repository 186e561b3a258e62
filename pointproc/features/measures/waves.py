"""Unevenness over long distances: the power of the longest waves in a pattern's density."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import fft

from pointproc._support.numbers import distinct_texts
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.density_map import CELLS, density_map
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.typical import Typical
from pointproc.windows import Region
from pointproc.windows.base import mesh
from pointproc.windows.disc import ball_volume


@dataclass(frozen=True)
class LongWaves(Measure, PatternStatistic):
    """The mean power of cosine waves over the window's box. It is about 1 for Poisson points.

    Learners get its cube root, which makes a mean of squares nearly normal (Wilson and Hilferty 1931).

    Attributes:
        bands: The rank of the first wave in each band, longest first, and the end of the last.
    """

    aspect = Aspect.UNEVENNESS
    quick = True

    typical: Typical = field(compare=False)  # it only names the features, so folds can share the results
    bands: tuple[int, ...] = (0, 4, 12, 28, 60, 120, 240)
    cells: tuple[int, ...] = CELLS

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.typical) if reference.is_euclidean else None

    def of(self, pattern: SortedPattern) -> Array:
        raster = density_map(pattern.window, self.cells)
        excess = raster.counts(pattern) - len(pattern) * raster.uniform
        waves = _longest_waves(pattern.window, self.cells, self.bands[-1])
        power = fft.dctn(excess, norm="ortho").ravel()[waves] ** 2 * excess.size / max(len(pattern), 1)
        return np.add.reduceat(power, self.bands[:-1]) / np.diff(self.bands)

    def features(self, batch: Batch) -> Iterator[Feature]:
        # By Weyl's law, about volume × |unit ball| / length^dim waves are longer than a length.
        dim = self.typical.dim
        lengths = distinct_texts(
            (self.typical.volume * ball_volume(dim) / np.array(self.bands[1:])) ** (1 / dim), 2
        )
        bands = [f"over {lengths[0]}", *(f"{short} to {long}" for long, short in itertools.pairwise(lengths))]
        for band, power in zip(bands, np.transpose(batch.results), strict=True):
            name = f"power of waves about {band} long"
            yield Feature(
                name, power, np.cbrt(power), "unevenness over long distances", leading=band == bands[0]
            )


@functools.lru_cache(maxsize=8)
def _longest_waves(window: Region, cells: tuple[int, ...], count: int) -> Array:
    """Their places in the flattened transform, less the constant."""
    sides = window.high - window.low
    orders = mesh([np.arange(size) for size in density_map(window, cells).shape])
    # Rounded, so that waves of one length keep their order in any units.
    frequencies = ((orders * sides.max() / sides) ** 2).sum(axis=1).round(3)
    return np.argsort(frequencies, kind="stable")[1 : count + 1]
