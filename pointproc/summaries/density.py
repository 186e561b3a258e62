"""A pattern's own density map: its peaks, holes and waves, wherever in the window they lie."""

import functools

import numpy as np
from scipy import fft

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array
from pointproc.summaries.gauge import Gauge
from pointproc.windows import Region
from pointproc.windows.base import mesh


@jit_finite
def _peaks(sums: Array, expected: Array, tilts: Array, costs: Array) -> Array:
    """For each blur: the highest, lowest and typical excess, then the evidence for a spot of each tilt."""
    blurs, cells = sums.shape
    found, ratios = np.empty((3 + len(tilts), blurs)), np.empty(cells)
    for blur in range(blurs):
        high, low, total, squares = -1e300, 1e300, 0.0, 0.0
        for cell in range(cells):
            excess = np.sqrt(sums[blur, cell] + 0.25) - np.sqrt(expected[blur, cell] + 0.25)
            high, low, total, squares = (
                max(high, excess),
                min(low, excess),
                total + excess,
                squares + excess**2,
            )
        found[0, blur], found[1, blur] = high, low
        found[2, blur] = np.sqrt(max(squares / cells - (total / cells) ** 2, 0))
        for k in range(len(tilts)):
            top, total = -1e300, 0.0
            for cell in range(cells):  # the log-likelihood ratio of a spot there
                ratios[cell] = tilts[k] * sums[blur, cell] - costs[k] * expected[blur, cell]
                top = max(top, ratios[cell])
            for cell in range(cells):  # a short product that is close to the exponential
                total += max(1 + (ratios[cell] - top) / 64, 0.0) ** 64
            found[3 + k, blur] = np.arcsinh((top + np.log(total / cells)) / 3)
    return found


class DensityMaps:
    """Makes the maps of patterns in one window."""

    def __init__(self, window: Region, gauge: Gauge) -> None:
        axes = window.axes(gauge.raster[window.dim - 1])
        self.gauge, self.sides, self.shape = gauge, window.high - window.low, [len(axis) for axis in axes]
        self.inside = window.contains(mesh(axes)).reshape(self.shape)
        if not self.inside.any():  # a thin window slips through the raster
            self.inside[...] = True
        self.uniform = self.inside / self.inside.sum()
        widths = np.array(gauge.blurs)[:, None, None] * window.volume ** (1 / window.dim)
        widths = (
            9 * widths**2 / window.volume if window.dim == 1 else widths
        )  # a line has room for finer ones
        self.kernels = [
            np.exp(-0.5 * np.minimum(abs(axis[:, None] - axis) / widths, 12) ** 2) for axis in axes
        ]
        self.expected = self._blurred(self.uniform)
        # ∫ (exp(tilt × kernel) − 1) for one expected point: what a spot costs in a Poisson likelihood.
        self.tilts = np.array(gauge.tilts)
        powers = np.arange(1, 12)
        series = self.tilts[:, None] ** powers / (np.cumprod(powers) * powers ** (window.dim / 2))
        self.costs = series.sum(axis=1)
        orders = mesh([np.arange(size) for size in self.shape])
        # Rounded, so that waves of one length keep their order in any units.
        lengths = ((orders * self.sides.max() / self.sides) ** 2).sum(axis=1).round(3)
        self.waves = np.argsort(lengths, kind="stable")[1 : gauge.bands[-1] + 1]

    def _blurred(self, values: Array) -> Array:
        """At each width, the kernel sums at the cells inside the window."""
        values = np.broadcast_to(values, (len(self.gauge.blurs), *values.shape))
        for kernel in self.kernels:  # each pass blurs the first axis and moves it to the end
            values = values.reshape(len(kernel), kernel.shape[1], -1).transpose(0, 2, 1) @ kernel
        return values.reshape(len(self.gauge.blurs), -1).compress(self.inside.ravel(), axis=1)

    def describe(self, shares: Array) -> tuple[Array, Array]:
        """The peaks and the bands' power, for points given as shares of the bounding box's sides."""
        n = len(shares)
        cells = np.ravel_multi_index(tuple((shares * self.shape).astype(int).T), self.shape, mode="clip")
        counts = np.bincount(cells, minlength=self.inside.size).reshape(self.shape).astype(float)
        peaks = _peaks(self._blurred(counts), n * self.expected, self.tilts, self.costs)
        power = (
            fft.dctn(counts - n * self.uniform, norm="ortho").ravel()[self.waves] ** 2
            * counts.size
            / max(n, 1)
        )
        bands = np.array(self.gauge.bands)
        return peaks.ravel(), np.cbrt(np.add.reduceat(power, bands[:-1]) / np.diff(bands))


density_maps = functools.lru_cache(maxsize=8)(DensityMaps)


def cloud(shares: Array) -> Array:
    """The points' mean and covariance, as shares of the bounding box."""
    dim = shares.shape[1]
    if len(shares) < 2:
        return np.full(dim + dim * (dim + 1) // 2, np.nan)
    off = shares - shares.mean(axis=0)
    return np.append(shares.mean(axis=0), (off.T @ off)[np.triu_indices(dim)] / (len(shares) - 1))
