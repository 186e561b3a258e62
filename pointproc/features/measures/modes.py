"""Where a pattern is densest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.density_map import CELLS, density_map
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern


@dataclass(frozen=True)
class Modes(Measure, PatternStatistic):
    """The place of the highest peak of the smoothed density, in the data's coordinates.

    Attributes:
        widths: Of the Gaussians that smooth it, as shares of the window's sides.
    """

    aspect = Aspect.PLACE

    axes: int
    widths: tuple[float, ...] = (0.015, 0.04, 0.1)
    cells: tuple[int, ...] = CELLS

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.axes) if reference.is_euclidean else None

    def of(self, pattern: SortedPattern) -> Array:
        found = np.full((len(self.widths), self.axes), np.nan)
        raster = density_map(pattern.window, self.cells)
        counts = raster.counts(pattern)
        for row, width in enumerate(self.widths if len(pattern) else ()):
            smooth = gaussian_filter(counts, width * np.array(raster.shape), mode="constant")
            peak = np.unravel_index(smooth.round(12).argmax(), smooth.shape)
            found[row] = [axis[cell] for axis, cell in zip(raster.axes, peak, strict=True)]
        return found.ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        columns = iter(np.transpose(batch.results))
        for width in self.widths:
            for axis in range(1, self.axes + 1):
                place = f"the densest place along axis {axis}"
                yield Feature(f"{place}, smoothed by {width:.1%} of the window", next(columns), topic=place)
