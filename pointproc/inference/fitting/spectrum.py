"""Whittle's likelihood for the scale.

Away from the Bragg peaks a perturbed lattice has the structure factor S(ω) = 1 - p |φ(sω)|², where φ is
the law's characteristic function and p the share of sites occupied. The pattern is projected on the sine
waves that vanish on a box's edges. Those need no taper, and their coefficients are nearly independent
and Gaussian, of variance S.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, special

from pointproc._support.types import Array
from pointproc.lattices.laws import Law
from pointproc.windows import Box
from pointproc.windows.base import mesh

_BIN_GROWTH = {1: 1.02, 2: 1.08, 3: 1.2}
_CUTOFF = 0.75  # of the first Bragg frequency
_MERGED = 0.02  # the relative width of a bin that several patterns share
_CHI2_95 = 3.841
_VACANCY_PRICE = 5.4  # the gain in log-likelihood that chance gives a new parameter one time in 1,000
_TOLERATED = 1.15  # the error of the model for S that the test of fit lets pass


@dataclass(frozen=True)
class Spectrum:
    """Sums over narrow bins of frequency. A coefficient is r away from its mean m at the mean density.

    Attributes:
        waves: Each bin's angular frequency, one a row.
    """

    density: float
    waves: Array
    sizes: Array
    rr: Array
    rm: Array
    mm: Array

    def coherence(self, law: Law, scales: Array) -> Array:
        """|φ(sω)|², shape (scales, bins)."""
        return law.cf(np.minimum(scales, 1e100)[:, None, None] * self.waves).prod(axis=2) ** 2

    def cost(self, coherence: Array, occupancy: float) -> Array:
        """Minus the restricted log-likelihood for each row of `coherence`; the density is free."""
        precision = 1 / np.maximum(1 - occupancy * coherence, 1e-14)
        rr = precision @ self.rr
        rm = precision @ self.rm
        mm = precision @ self.mm
        return (rr - rm**2 / mm + np.log(mm) - np.log(precision) @ self.sizes) / 2

    def structure(self, law: Law, scale: float, occupancy: float) -> Array:
        """S in each bin."""
        return np.maximum(1 - occupancy * self.coherence(law, np.array([scale]))[0], 1e-14)

    def excess(self, structure: Array) -> float:
        """The relative correction to the density that weighted least squares gives."""
        return float((self.rm / structure).sum() / (self.mm / structure).sum())

    def density_cost(self, structure: Array, density: float, error: float) -> float:
        """The cost of a density known from elsewhere to within the relative `error`."""
        miss = density / self.density - 1 - self.excess(structure)
        return float(miss**2 / (error**2 + 1 / (self.mm / structure).sum()) / 2)

    def band_means(self, values: Array, growth: float) -> Array:
        """The mean of one value a bin, over bands whose upper ends grow by the factor `growth`."""
        band = self._band(growth)
        return np.bincount(band, values * self.sizes) / np.bincount(band, self.sizes)

    def _band(self, growth: float) -> Array:
        order = np.argsort(np.linalg.norm(self.waves, axis=1))
        steps = (np.log1p(self.sizes[order].cumsum() / 8) / np.log(growth)).astype(int)
        return np.unique(steps, return_inverse=True)[1][np.argsort(order)]

    def bands(self, structure: Array, growth: float) -> tuple[Array, Array, Array]:
        """Each band's frequency, its number of coefficients, and their mean square over S."""
        excess = self.excess(structure)
        squares = (self.rr - 2 * excess * self.rm + excess**2 * self.mm) / structure / self.sizes
        waves = self.band_means(np.linalg.norm(self.waves, axis=1), growth)
        return waves, np.bincount(self._band(growth), self.sizes), self.band_means(squares, growth)

    def misfit(self, structure: Array) -> tuple[float, str]:
        """A p-value for the band that departs most from `structure`, and what is wrong there."""
        waves, sizes, ratios = self.bands(structure, 2)
        too_high = special.chdtrc(sizes, sizes * ratios / _TOLERATED)
        too_low = special.chdtr(np.maximum(sizes - 1, 1e-9), sizes * ratios * _TOLERATED)
        chances = np.minimum(too_high, too_low)
        worst = chances.argmin()
        finding = (
            f"over distances near {2 * np.pi / waves[worst]:.3g} the density varies "
            f"{ratios[worst]:.3g} times as much as the model allows"
        )
        return min(1.0, float(2 * len(sizes) * chances[worst])), finding


def pool_spectra(parts: Sequence[tuple[Array, Array, Box]], bragg: float) -> Spectrum:
    """One spectrum of several patterns that share a density; each part is points, weights and a box."""
    if len(parts) == 1:
        return make_spectrum(*parts[0], bragg)
    count = sum(int((weights[box.contains(points)] > 0).sum()) for points, weights, box in parts)
    density = max(count, 1) / sum(box.volume for _, _, box in parts)
    spectra = [make_spectrum(*part, bragg, density) for part in parts]
    waves = np.vstack([spectrum.waves for spectrum in spectra])
    # Windows of many sizes give many frequencies, which are merged where they nearly agree.
    keys = np.rint(np.log(waves) / _MERGED)
    bins = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    sizes, rr, rm, mm = np.hstack([[one.sizes, one.rr, one.rm, one.mm] for one in spectra])
    totals = np.bincount(bins, sizes)
    means = np.column_stack([np.bincount(bins, sizes * axis) / totals for axis in waves.T])
    return Spectrum(density, means, totals, *(np.bincount(bins, values) for values in (rr, rm, mm)))


def make_spectrum(
    points: Array, weights: Array, box: Box, bragg: float, density: float | None = None
) -> Spectrum:
    """The spectrum of the weighted points in `box`, below the Bragg peak at `bragg` cycles per unit.

    Points weigh 1. Sites of negative weight take a visible lattice's own pattern away. The mean `density`
    is by default that of these points.
    """
    inside = box.contains(points)
    points = points[inside]
    weights = weights[inside]
    sides = box.high - box.low
    tops = np.maximum((2 * _CUTOFF * bragg * sides).astype(int), 2)
    cells = np.array([fft.next_fast_len((4 if box.dim == 1 else 3) * top, real=True) for top in tops])
    coefficients = fft.dstn(_spread((points - box.low) / sides * cells, weights, cells), type=1)
    orders = [np.arange(1, top + 1) for top in tops]
    blur = _outer([2 * np.sinc(j / (2 * size)) ** 2 for j, size in zip(orders, cells, strict=True)])
    seen = int((weights > 0).sum())
    count = max(seen, 1) if density is None else density * box.volume
    surplus = 0 if density is None else seen - count
    norm = np.sqrt(2**box.dim / count)
    shape = norm * _outer([2 / (np.pi * j) * (j % 2) for j in orders])
    r = norm * coefficients[tuple(slice(top) for top in tops)] / blur - (weights.sum() - surplus) * shape
    m = count * shape

    starts = [np.unique(np.floor(_BIN_GROWTH[box.dim] ** np.arange(1200)).clip(max=top)) for top in tops]
    starts = [(start - 1).astype(int) for start in starts]
    sums = [r * r, r * m, m * m]
    for axis, start in enumerate(starts):
        sums = [np.add.reduceat(values, start, axis=axis) for values in sums]
    widths = [np.diff(start, append=top) for start, top in zip(starts, tops, strict=True)]
    waves = (
        np.pi / sides * mesh([start + (width + 1) / 2 for start, width in zip(starts, widths, strict=True)])
    )
    lengths = np.linalg.norm(waves, axis=1)
    kept = lengths <= max(2 * np.pi * _CUTOFF * bragg, np.sort(lengths)[1])
    rr, rm, mm = (values.ravel()[kept] for values in sums)
    return Spectrum(count / box.volume, waves[kept], _outer(widths).ravel()[kept], rr, rm, mm)


def _outer(factors: list[Array]) -> Array:
    return functools.reduce(np.multiply.outer, factors)


def _spread(places: Array, weights: Array, cells: Array) -> Array:
    """Shares each weight linearly among the nearest nodes of a grid, and returns the inner nodes."""
    corner = np.minimum(places.astype(np.int64), cells - 1)
    fraction = places - corner
    grid = np.zeros((cells + 1).prod())
    for step in itertools.product((0, 1), repeat=len(cells)):
        shares = weights * np.where(step, fraction, 1 - fraction).prod(axis=1)
        grid += np.bincount(np.ravel_multi_index(tuple((corner + step).T), cells + 1), shares, len(grid))
    return grid.reshape(cells + 1)[(slice(1, -1),) * len(cells)]


class ScaleFit(NamedTuple):
    """`at_least` is the scale's 95% lower bound if the Poisson process fits as well, or else None."""

    scale: float
    occupancy: float
    score: float
    at_least: float | None


def fit_scale(spectrum: Spectrum, law: Law, occupancy: float, penalty: Callable[[Array], Array]) -> ScaleFit:
    """Minimises Whittle's cost plus `penalty`. An occupancy of 1 is lowered if the spectrum demands it."""

    def costs(logs: Array, share: float) -> Array:
        return spectrum.cost(spectrum.coherence(law, np.exp(logs)), share) + penalty(np.exp(logs))

    lengths = np.linalg.norm(spectrum.waves, axis=1)
    logs = np.arange(np.log(1e-4 / lengths.max()), np.log(8 / spectrum.waves.min()), 0.2)
    coherence = spectrum.coherence(law, np.exp(logs))
    extra = penalty(np.exp(logs))
    curve = spectrum.cost(coherence, occupancy) + extra
    best = logs[curve.argmin()]
    for width in (0.2, 0.025, 0.003):
        near = best + np.linspace(-width, width, 17)
        values = costs(near, occupancy)
        best = near[values.argmin()]
        least = values.min()

    if occupancy == 1:
        vacancies = np.geomspace(1e-3, 0.6, 7)
        rows = np.flatnonzero(logs > -2 - np.log(lengths.max()))[::2]
        table = np.array([spectrum.cost(coherence[rows], 1 - v) + extra[rows] for v in vacancies])
        if table.min() < least - 1:
            which, row = divmod(int(table.argmin()), len(rows))
            found = optimize.minimize(
                lambda p: costs(p[:1], 1 - np.exp(p[1]))[0],
                [logs[rows[row]], np.log(vacancies[which])],
                method="Nelder-Mead",
                bounds=[(logs[0], logs[-1]), (-14, -0.1)],
                options={"xatol": 1e-3, "fatol": 1e-2},
            )
            if found.fun < least - _VACANCY_PRICE:
                return ScaleFit(np.exp(found.x[0]), 1 - np.exp(found.x[1]), -found.fun - _VACANCY_PRICE, None)

    poisson = costs(np.array([200.0]), occupancy)[0]
    if 2 * (poisson - least) > _CHI2_95:
        return ScaleFit(float(np.exp(best)), occupancy, -least, None)
    scale, least = (np.exp(best), least) if least < poisson - 1e-3 else (np.inf, poisson)
    allowed = logs[2 * (curve - least) < _CHI2_95].min(initial=min(best, logs[-1]))
    return ScaleFit(scale, occupancy, -least, float(np.exp(allowed - 0.1)))
