"""Finds a lattice by its Bragg peaks: the frequencies at which the points are in step."""

from typing import NamedTuple

import numpy as np
from scipy import special

from pointproc._support.types import Array
from pointproc.inference.fitting.bases import extend_basis, reduce_basis
from pointproc.inference.fitting.periodogram import SEARCHED, Maxima
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.geometry import LatticeModel
from pointproc.windows.base import mesh

_OVERLOOKED = 20  # the search finds any peak of a higher surprisal than this
_LEAST_SINE = 0.3  # of the angle between independent waves
_LEAST_DENSITY = 0.6  # of the sites, against the points'
_DIVISORS = (2, 3)  # the harmonics that may be taken for a fundamental
_ON_SUBLATTICE = 0.9  # of the points; the rest may have strayed
_ON_ONE_ROW = 0.8  # of the points, which then show no distance between rows
_TOLERATED = 0.15  # the relative error of a peak's height that the tests of fit let pass


class Peaks(NamedTuple):
    """Independent peaks, as many as the dimension if the whole lattice is visible.

    Attributes:
        waves: Their frequencies in cycles per unit length, one a row.
        amplitudes: Each pattern's mean of exp(2πi wave·x) over its points x; shape (patterns, peaks).
        heights: The amplitudes' common modulus.
        weight: The number of points of one pattern that would give the heights as precisely.
    """

    waves: Array
    amplitudes: Array
    heights: Array
    weight: float


def find_peaks(maxima: Maxima) -> Peaks:
    """The fundamental peaks that chance would seldom produce."""
    pool = maxima.stages[-1]
    waves = _fundamentals(maxima)
    for stage in maxima.stages:
        waves = [refine(stage, wave) for wave in waves]
    if len(waves) == pool.dim > 1:
        waves = [refine(pool, wave) for wave in reduce_basis(np.array(waves))]
        waves = _without_empty_rows(maxima.stages[0], waves, pool)
    phases = [pool.mean_phases(np.exp(2j * np.pi * (pool.points @ wave))) for wave in waves]
    amplitudes = np.reshape(phases, (len(waves), len(pool.windows))).T
    spent = np.count_nonzero(pool.counts) - 1  # each further pattern adds 1 of noise to the power
    power = np.maximum(pool.counts @ np.abs(amplitudes) ** 2 - spent, 1e-9)
    weight = pool.size / (1 + spent / (2 * power.min(initial=pool.size)))
    return Peaks(np.reshape(waves, (-1, pool.dim)), amplitudes, np.sqrt(power / (pool.size - spent)), weight)


def _without_empty_rows(searched: Pool, waves: list[Array], pool: Pool) -> list[Array]:
    """The waves of a coarser lattice, if the points keep to every second or third row of this one's sites.

    A window that hugs two rows overstates the density, so the search can take a harmonic for their peak.
    """
    cycles = searched.points @ np.transpose(waves)
    shifts = np.angle([searched.mean_phases(np.exp(2j * np.pi * column)) for column in cycles.T]).T
    cells = np.rint(cycles - shifts[searched.owners] / (2 * np.pi))
    for divisor in _DIVISORS:
        for direction in mesh([np.arange(-1, divisor - 1)] * pool.dim):
            rows = cells @ direction
            if (
                _agreement(searched, rows % divisor) > _ON_SUBLATTICE
                and _agreement(searched, rows) < _ON_ONE_ROW
            ):
                return [refine(pool, wave) for wave in extend_basis(np.array(waves), direction, divisor)]
    return waves


def _agreement(pool: Pool, values: Array) -> float:
    """The share of points that have their pattern's commonest value, leaving out one that must."""
    levels = (values - values.min()).astype(np.int64)
    width = levels.max() + 1
    keys, counts = np.unique(pool.owners * width + levels, return_counts=True)
    most = np.zeros(len(pool.windows), dtype=int)
    np.maximum.at(most, keys // width, counts)
    patterns = np.count_nonzero(most)
    return float((most.sum() - patterns) / max(pool.size - patterns, 1))


def peak_misfit(model: LatticeModel, peaks: Peaks, maxima: Maxima) -> tuple[float, str]:
    """A p-value for peaks too faint for the model, as they are when regular points drift."""
    heights = peaks.heights
    waves = peaks.waves
    n = peaks.weight
    if model.floating:  # the first peak's place is known only roughly
        n = min(n, SEARCHED[model.dim])
        heights = heights.max(initial=np.sqrt(float(maxima.power_at(_OVERLOOKED)) / n))
        directions = np.array([np.eye(model.dim)[0], np.full(model.dim, model.dim**-0.5)])
        waves = np.vstack([directions * length / model.spacing for length in np.linspace(0.95, 1.15, 9)])
    expected = np.abs(model.law.cf(2 * np.pi * min(model.scale, 1e100) * waves).prod(axis=1))
    shortfall = np.max((1 - _TOLERATED) * (expected.min() if model.floating else expected) - heights)
    finding = "the points are regular over short stretches but drift, instead of keeping to fixed sites"
    return float(special.ndtr(-np.sqrt(2 * n) * shortfall)), finding


def disagreement(peaks: Peaks, counts: Array) -> tuple[float, str]:
    """A p-value for the pattern whose peaks are least like the others'.

    An amplitude of n points misses its mean by more than δ with probability at most about exp(−nδ²).
    """
    misses = np.maximum(np.abs(np.abs(peaks.amplitudes) - peaks.heights) - _TOLERATED * peaks.heights, 0)
    surprisals = counts * (misses**2).max(axis=1, initial=0)
    finding = (
        f"the patterns do not share one spacing, direction and scale (number {surprisals.argmax() + 1} "
        "departs most), so fit them one by one"
    )
    return min(1.0, float(misses.size * np.exp(-surprisals.max())) if misses.size else 1.0), finding


def clear_surprisal(n: int) -> float:
    """The height that the periodogram of n Poisson points seldom reaches at any frequency searched."""
    return float(min(np.log(45 * n) + 4.5, 0.65 * n))


def independent(waves: Array, found: list[Array]) -> Array:
    """Whether each wave points well out of the line or the plane of those found."""
    across = waves - waves @ np.linalg.pinv(found) @ found
    return np.linalg.norm(across, axis=1) > _LEAST_SINE * np.linalg.norm(waves, axis=1)


def _fundamentals(maxima: Maxima) -> list[Array]:
    searched = maxima.stages[0]
    dim = searched.dim
    waves = maxima.waves
    rate = maxima.density ** (1 / dim)
    lengths = np.linalg.norm(waves, axis=1)
    needed = _surprisal_on_line(maxima) if dim == 1 else clear_surprisal(searched.size)
    lowest = (0.7 if dim == 1 else 0.3) * rate
    eligible = (maxima.power > maxima.power_at(needed)) & (lengths > lowest) & (lengths < maxima.highest)
    # Harmonics can be as high as the fundamental, so the lower frequency is favoured.
    scores = np.where(eligible, maxima.power / np.maximum(lengths, lowest) ** 1.5, 0)
    found: list[Array] = []
    while len(found) < dim and scores.max(initial=0) > 0:
        found.append(waves[scores.argmax()])
        if len(found) == dim - 1:  # a cell holds at most one point, and its reciprocal has the sites' density
            normal = np.array([found[0][1], -found[0][0]]) if dim == 2 else np.cross(found[0], found[1])
            scores[np.abs(waves @ normal) < _LEAST_DENSITY * maxima.density] = 0
        else:
            scores[~independent(waves, found)] = 0
    return found


def _surprisal_on_line(maxima: Maxima) -> Array:
    """What each maximum needs: less near the count's frequency, where the peak is if no site is vacant."""
    n = maxima.stages[0].size
    rate = maxima.density
    lengths = np.abs(maxima.waves[:, 0])
    gaps = maxima.gaps
    steady = 1 / gaps[gaps < 1.5 * (np.log(n) + 3) * np.median(gaps)].mean()
    cycles_off = np.minimum(np.abs(lengths - rate), np.abs(lengths - steady)) * maxima.sides[0]
    surprise = np.log1p(cycles_off / 2)
    return np.minimum(7.5 + 1.6 * surprise, n * np.minimum(0.72 + 0.07 * surprise, 0.95))


def refine(pool: Pool, wave: Array) -> Array:
    """Climbs to the top of a peak, by regressing the points' phases on their positions."""
    centred = pool.points - pool.centres[pool.owners]
    inverse = np.linalg.pinv(centred.T @ centred)
    best = wave
    height = 0.0
    for _ in range(12):
        phases = np.exp(2j * np.pi * (centred @ wave))
        means = pool.mean_phases(phases)
        reached = np.sqrt(pool.counts @ np.abs(means) ** 2 / pool.size)
        if reached <= height:
            break
        best = wave
        settled = reached - height < 1e-3 * (1 - reached) / pool.size
        height = reached
        if settled:
            break
        lags = (phases * means.conj()[pool.owners]).imag / height**2
        wave = wave - inverse @ (lags @ centred) / (2 * np.pi)
    return best
