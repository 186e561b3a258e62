"""The local maxima of the periodogram, summed over patterns, since each has its own shift."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from pointproc._support.types import Array
from pointproc.inference.fitting.pool import Pool
from pointproc.windows import Region
from pointproc.windows.base import mesh

SEARCHED = {1: 2**15, 2: 2**12, 3: 2**11}  # the search looks at about this many points
_SAMPLES_A_CYCLE = {1: 4, 2: 2.5, 3: 2.5}
_PADDING = {1: 3, 2: 3, 3: 2}
_HIGHEST = {2: 3.2, 3: 2.4}  # frequency searched, in mean rates
_MOST_CELLS = 2**21


class Maxima(NamedTuple):
    """Where a part of the points is most in step.

    Attributes:
        stages: That part, then ever larger ones, and last all the points.
        waves: Frequencies in cycles per unit length, one a row.
        power: At each, the periodograms' sum, less its noise in all patterns but one. So its mean is 1 for
            Poisson patterns, and it is the number of points for exact lattices.
        sides: The greatest extent of the part along each axis, whose inverse is a peak's width.
        density: The part's points per unit volume.
        highest: The greatest frequency that was searched.
        gaps: On a line, those between the part's points.
    """

    stages: list[Pool]
    waves: Array
    power: Array
    sides: Array
    density: float
    highest: float
    gaps: Array

    @property
    def patterns(self) -> int:
        """How many periodograms were summed."""
        return int(np.count_nonzero(self.stages[0].counts))

    def power_at(self, surprisal: Array | float) -> Array:
        """The power that Poisson patterns pass, at one frequency, with probability exp(−surprisal)."""
        if self.patterns == 1:
            return np.asarray(surprisal)
        return special.gammainccinv(self.patterns, np.exp(-surprisal)) - (self.patterns - 1)


class _Part(NamedTuple):
    """A pattern's points in its window, between the corners `low` and `high`."""

    points: Array
    window: Region
    low: Array
    high: Array


def find_maxima(pool: Pool) -> Maxima:
    """Search the largest patterns, or the middle of the largest if it alone is too large."""
    dim = pool.dim
    parts, stages = _searched(pool)
    n = stages[0].size
    sides = np.max([part.high - part.low for part in parts], axis=0)
    density = n / sum(min(part.window.volume, np.prod(part.high - part.low)) for part in parts)
    rate = density ** (1 / dim)
    gaps = np.empty(0)
    if dim == 1:  # long runs of vacant sites make the mean gap misleading
        gaps = np.concatenate([np.diff(np.unique(np.append(p.points, p.high + 1 / rate))) for p in parts])
        highest = np.clip(1.3 / np.quantile(gaps, 0.25), 4 * rate, 12 * rate)
    else:
        highest = _HIGHEST[dim] * rate

    sampling = min(_SAMPLES_A_CYCLE[dim] * highest, (_MOST_CELLS / sides.prod()) ** (1 / dim))
    cells = np.ceil(sides * sampling).astype(int)
    step = sides / cells
    shape = [fft.next_fast_len(_PADDING[dim] * size, real=True) for size in cells]
    middles = step * (mesh([np.arange(size) for size in cells]) + 0.5)
    power = _periodogram(parts[0], cells, step, middles, shape)
    for part in parts[1:]:
        power += _periodogram(part, cells, step, middles, shape) - 1

    axes = [fft.fftfreq(size, h) for size, h in zip(shape[:-1], step[:-1], strict=True)]
    axes.append(fft.rfftfreq(shape[-1], step[-1]))
    noise = 1 + 2 * np.sqrt(len(parts))
    where = np.nonzero((power > noise) & (power == ndimage.maximum_filter(power, 3, mode="wrap")))
    waves = np.column_stack([axis[index] for axis, index in zip(axes, where, strict=True)])
    return Maxima(stages, waves, power[where], sides, float(density), float(highest), gaps)


def _searched(pool: Pool) -> tuple[list[_Part], list[Pool]]:
    most = SEARCHED[pool.dim]
    order = np.argsort(-pool.counts, kind="stable")
    points = pool.arrays[order[0]]
    window = pool.windows[order[0]]
    if len(points) <= most:
        chosen = order[(pool.counts[order].cumsum() <= most) & (pool.counts[order] > 0)]
        windows = [pool.windows[k] for k in chosen]
        parts = [_Part(pool.arrays[k], w, w.low, w.high) for k, w in zip(chosen, windows, strict=True)]
        return parts, [pool] if pool.size <= most else [pool.select(np.isin(pool.owners, chosen)), pool]

    centre = points[np.abs(points - np.median(points, axis=0)).max(axis=1).argmin()]
    distances = np.where(pool.owners == order[0], np.abs(pool.points - centre).max(axis=1), np.inf)
    sizes = most * 4 ** np.arange(np.ceil(np.log(len(points) / most) / np.log(4)), dtype=int)
    radii = np.partition(distances, sizes - 1)[sizes - 1] + 1e-9 * window.diameter
    stages = [*(pool.select(distances <= radius) for radius in radii), pool]
    low = np.maximum(window.low, centre - radii[0])
    high = np.minimum(window.high, centre + radii[0])
    return [_Part(stages[0].points, window, low, high)], stages


def _periodogram(part: _Part, cells: Array, step: Array, middles: Array, shape: list[int]) -> Array:
    """Of the counts in a grid of cells, less their mean; a Poisson pattern's has the mean height 1."""
    n = len(part.points)
    bins = np.minimum(((part.points - part.low) / step).astype(np.int64), cells - 1)
    counts = np.bincount(np.ravel_multi_index(tuple(bins.T), cells), minlength=cells.prod())
    inside = part.window.contains(part.low + middles)
    grid = (counts - inside * (n / max(inside.sum(), 1))).reshape(cells).astype(np.float32)
    return np.abs(fft.rfftn(grid, shape)) ** 2 / n
