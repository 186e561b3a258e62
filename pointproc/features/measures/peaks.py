"""Peaks and holes in a pattern's own density, wherever in the window they lie."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pointproc._support.jit import jit_finite
from pointproc._support.numbers import distinct_texts
from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.density_map import CELLS, density_map
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.typical import Typical
from pointproc.windows import Region


@jit_finite
def _scan(sums: Array, expected: Array, log_ratios: Array, costs: Array, offset: float, knee: float) -> Array:
    """Shape (3 + spots, widths): the highest, lowest and typical excess, then the evidence for each spot."""
    widths, cells = sums.shape
    found = np.empty((3 + len(log_ratios), widths))
    evidence = np.empty(cells)
    for width in range(widths):
        high = -1e300
        low = 1e300
        total = 0.0
        squares = 0.0
        for cell in range(cells):
            excess = np.sqrt(sums[width, cell] + offset) - np.sqrt(expected[width, cell] + offset)
            high = max(high, excess)
            low = min(low, excess)
            total += excess
            squares += excess**2
        found[0, width] = high
        found[1, width] = low
        found[2, width] = np.sqrt(max(squares / cells - (total / cells) ** 2, 0))
        for spot in range(len(log_ratios)):
            best = -1e300
            for cell in range(cells):  # the log-likelihood ratio of a spot there
                evidence[cell] = log_ratios[spot] * sums[width, cell] - costs[spot] * expected[width, cell]
                best = max(best, evidence[cell])
            total = 0.0
            for cell in range(cells):  # (1 + x / 64)^64 is close to exp(x), and quicker
                total += max(1 + (evidence[cell] - best) / 64, 0.0) ** 64
            found[3 + spot, width] = np.arcsinh((best + np.log(total / cells)) / knee)
    return found


@dataclass(frozen=True)
class PeaksAndHoles(Measure, PatternStatistic):
    """From Gaussian kernel sums. The excess is √(sum + `offset`) − √(expected + `offset`).

    The evidence for a spot is the Poisson likelihood ratio of a density that is multiplied by
    exp(log ratio × kernel) around some place, averaged over the places.

    Attributes:
        widths: The kernels' σ, as shares of the window's side.
        widths_on_line: The same on a line, which has room for finer ones.
        log_ratios: At the spots' middles: a strong peak, a weak one, and a hole.
        knee: Beyond this, the log evidence is compressed by the inverse hyperbolic sine.
    """

    aspect = Aspect.UNEVENNESS

    typical: Typical = field(compare=False)  # it only names the features, so folds can share the results
    dim: int
    widths: tuple[float, ...] = (0.025, 0.045, 0.08, 0.14)
    widths_on_line: tuple[float, ...] = tuple(9 * width**2 for width in widths)
    log_ratios: tuple[float, ...] = (2.0, 0.8, -1.5)
    offset: float = 0.25
    knee: float = 3.0
    cells: tuple[int, ...] = CELLS

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls(reference.typical, reference.typical.dim) if reference.is_euclidean else None

    def sigmas(self, volume: float) -> Array:
        """The kernels' σ in a window of that volume."""
        return np.array(self.widths_on_line if self.dim == 1 else self.widths) * volume ** (1 / self.dim)

    def of(self, pattern: SortedPattern) -> Array:
        smoother = _smoother(pattern.window, self)
        sums = smoother.sums(smoother.raster.counts(pattern))
        expected = len(pattern) * smoother.of_one_point
        found = _scan(sums, expected, np.array(self.log_ratios), smoother.costs, self.offset, self.knee)
        return found.ravel()

    def features(self, batch: Batch) -> Iterator[Feature]:
        kinds = ["the highest peak", "the deepest hole", "the unevenness of the density"]
        kinds += [f"evidence for a spot {np.exp(ratio):.2g} times as dense" for ratio in self.log_ratios]
        sigmas = distinct_texts(self.sigmas(self.typical.volume), digits=2)
        names = [f"{kind}, at a width of about {sigma}" for kind in kinds for sigma in sigmas]
        for name, values in zip(names, np.transpose(batch.results), strict=True):
            yield Feature(name, values, words="peaks and holes in the density")


class _Smoother:
    """Kernel sums in one window.

    Attributes:
        of_one_point: Those expected of one uniform point.
        costs: ∫ (exp(log ratio × kernel) − 1) over the kernel's own integral, for each spot, by its series.
    """

    def __init__(self, window: Region, measure: PeaksAndHoles) -> None:
        self.raster = density_map(window, measure.cells)
        sigmas = measure.sigmas(window.volume)[:, None, None]
        # Beyond 12 σ the kernel is as good as 0, and denormal numbers are slow.
        distances = [np.minimum(abs(axis[:, None] - axis) / sigmas, 12) for axis in self.raster.axes]
        self.kernels = [np.exp(-0.5 * along**2) for along in distances]
        self.of_one_point = self.sums(self.raster.uniform)
        powers = np.arange(1, 12)
        terms = np.array(measure.log_ratios)[:, None] ** powers / (
            np.cumprod(powers) * powers ** (window.dim / 2)
        )
        self.costs = terms.sum(axis=1)

    def sums(self, counts: Array) -> Array:
        """Shape (widths, cells inside the window)."""
        widths = len(self.kernels[0])
        values = np.broadcast_to(counts, (widths, *counts.shape))
        for kernel in self.kernels:  # each pass smooths the first axis and moves it to the end
            values = values.reshape(widths, kernel.shape[1], -1).transpose(0, 2, 1) @ kernel
        return values.reshape(widths, -1).compress(self.raster.inside.ravel(), axis=1)


_smoother = functools.lru_cache(maxsize=8)(_Smoother)
