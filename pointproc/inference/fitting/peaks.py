"""Finds a lattice by its Bragg peaks: the frequencies at which the points are in step."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel
from pointproc.windows import Region
from pointproc.windows.base import mesh

_SEARCHED = {1: 2**15, 2: 2**12}  # the search looks at this many central points
_OVERLOOKED = 20  # the search finds any peak higher than this


class Peaks(NamedTuple):
    """Independent peaks, as many as the dimension if the whole lattice is visible.

    Attributes:
        waves: Their frequencies in cycles per unit length, one a row.
        amplitudes: At each, the mean of exp(2πi wave·x) over the points x.
    """

    waves: Array
    amplitudes: Array


def find_peaks(points: Array, window: Region) -> Peaks:
    """The fundamental peaks that chance would seldom produce."""
    n, dim = points.shape
    stages = [points]
    low = window.low
    high = window.high
    if n > _SEARCHED[dim]:
        centre = points[np.abs(points - np.median(points, axis=0)).max(axis=1).argmin()]
        distances = np.abs(points - centre).max(axis=1)
        sizes = _SEARCHED[dim] * 4 ** np.arange(np.ceil(np.log(n / _SEARCHED[dim]) / np.log(4)), dtype=int)
        radii = np.partition(distances, sizes - 1)[sizes - 1] + 1e-9 * window.diameter
        stages = [*(points[distances <= radius] for radius in radii), points]
        low, high = np.maximum(low, centre - radii[0]), np.minimum(high, centre + radii[0])
    waves = _search(stages[0], window, low, high)
    for stage in stages:
        waves = [_refine(stage, wave) for wave in waves]
    if len(waves) == 2:
        waves = [_refine(points, wave) for wave in reduce_basis(np.array(waves))]
    amplitudes = [np.exp(2j * np.pi * (points @ wave)).mean() for wave in waves]
    return Peaks(np.reshape(waves, (-1, dim)), np.array(amplitudes))


def peak_misfit(model: LatticeModel, peaks: Peaks, n: int) -> tuple[float, str]:
    """A p-value for peaks too faint for the model, as they are when regular points drift."""
    heights = np.abs(peaks.amplitudes)
    waves = peaks.waves
    if model.floating:  # the first peak's place is known only roughly
        n = min(n, _SEARCHED[model.dim])
        heights = heights.max(initial=np.sqrt(_OVERLOOKED / n))
        directions = np.array([np.eye(model.dim)[0], np.full(model.dim, model.dim**-0.5)])
        waves = np.vstack([directions * length / model.spacing for length in np.linspace(0.95, 1.15, 9)])
    expected = np.abs(model.law.cf(2 * np.pi * min(model.scale, 1e100) * waves).prod(axis=1))
    shortfall = np.max(0.85 * (expected.min() if model.floating else expected) - heights)
    finding = "the points are regular over short stretches but drift, instead of keeping to fixed sites"
    return float(special.ndtr(-np.sqrt(2 * n) * shortfall)), finding


def reduce_basis(basis: Array) -> Array:
    """The two shortest independent vectors of a plane lattice, by Lagrange's reduction."""
    short, long = sorted(basis, key=lambda row: row @ row)
    while True:
        long = long - np.rint(long @ short / (short @ short)) * short
        if long @ long >= short @ short:
            return np.array([short, long])
        short, long = long, short


def _search(points: Array, window: Region, low: Array, high: Array) -> list[Array]:
    n, dim = points.shape
    sides = high - low
    density = n / min(window.volume, np.prod(sides))
    rate = density ** (1 / dim)
    lowest = 0.3 * rate
    highest = 3.2 * rate
    if dim == 1:  # long runs of vacant sites make the mean gap misleading
        gaps = np.diff(np.unique(np.append(points, high + 1 / rate)))
        steady = 1 / gaps[gaps < 1.5 * (np.log(n) + 3) * np.median(gaps)].mean()
        lowest = 0.7 * rate
        highest = np.clip(1.3 / np.quantile(gaps, 0.25), 4 * rate, 12 * rate)
    waves, power = _local_maxima(points, window, low, high, highest)
    lengths = np.linalg.norm(waves, axis=1)
    if dim == 1:  # without vacancies the peak is within a few cycles of the count
        surprise = np.log1p(np.minimum(np.abs(lengths - rate), np.abs(lengths - steady)) * sides[0] / 2)
        needed = np.minimum(7.5 + 1.6 * surprise, n * np.minimum(0.72 + 0.07 * surprise, 0.95))
    else:
        needed = min(np.log(45 * n) + 4.5, 0.65 * n)
    # Harmonics can be as high as the fundamental, so the lower frequency is favoured.
    scores = np.where((power > needed) & (lengths > lowest) & (lengths < highest), power / lengths**1.5, 0)
    found: list[Array] = []
    while len(found) < dim and scores.max(initial=0) > 0:
        found.append(waves[scores.argmax()])
        if dim == 2:  # a cell holds at most one point, and its reciprocal has the sites' density
            scores[np.abs(waves @ [found[0][1], -found[0][0]]) < 0.6 * density] = 0
    return found


def _local_maxima(
    points: Array, window: Region, low: Array, high: Array, highest: float
) -> tuple[Array, Array]:
    """Frequencies and heights of the periodogram's local maxima; a Poisson pattern's mean height is 1."""
    n, dim = points.shape
    sides = high - low
    sampling = min((4 if dim == 1 else 2.5) * highest, (2**21 / sides.prod()) ** (1 / dim))
    cells = np.ceil(sides * sampling).astype(int)
    step = sides / cells
    bins = np.minimum(((points - low) / step).astype(np.int64), cells - 1)
    counts = np.bincount(np.ravel_multi_index(tuple(bins.T), cells), minlength=cells.prod())
    inside = window.contains(low + step * (mesh([np.arange(size) for size in cells]) + 0.5))
    grid = (counts - inside * (n / max(inside.sum(), 1))).reshape(cells).astype(np.float32)
    shape = [fft.next_fast_len(3 * size, real=True) for size in cells]
    axes = [fft.fftfreq(size, h) for size, h in zip(shape[:-1], step[:-1], strict=True)]
    axes.append(fft.rfftfreq(shape[-1], step[-1]))
    power = np.abs(fft.rfftn(grid, shape)) ** 2 / n
    where = np.nonzero((power > 3) & (power == ndimage.maximum_filter(power, 3, mode="wrap")))
    waves = np.column_stack([axis[index] for axis, index in zip(axes, where, strict=True)])
    return waves, power[where]


def _refine(points: Array, wave: Array) -> Array:
    """Climbs to the top of a peak, by regressing the points' phases on their positions."""
    centred = points - points.mean(axis=0)
    inverse = np.linalg.pinv(centred.T @ centred)
    best = wave
    height = 0.0
    for _ in range(12):
        phases = np.exp(2j * np.pi * (centred @ wave))
        mean = phases.mean()
        if abs(mean) <= height:
            break
        best = wave
        settled = abs(mean) - height < 1e-3 * (1 - abs(mean)) / len(points)
        height = abs(mean)
        if settled:
            break
        wave = wave - inverse @ ((phases / mean).imag @ centred) / (2 * np.pi)
    return best
