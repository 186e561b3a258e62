"""The log-Gaussian Cox process (Møller, Syversveen and Waagepetersen 1998)."""

import functools
import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import fft

from pointproc._support.errors import InputError, number, pick
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.patterns import Patterns, offsets_of
from pointproc.processes.base import Process, Ranges, around, mean_spacing
from pointproc.processes.poisson import AXES, Poisson, SpatialFunction, as_function
from pointproc.windows import Region, Window
from pointproc.windows.base import as_region


class _Correlation(NamedTuple):
    """exp(−r^exponent), at a distance r in lengths.

    Attributes:
        reach: The distance past which it is too slight to matter.
        width: The side of a cube whose volume is at least its integral, in up to three dimensions.
    """

    exponent: int
    reach: float
    width: float

    def at(self, distances: Array) -> Array:
        return np.exp(-(distances**self.exponent))


_CORRELATIONS = {
    "gaussian": _Correlation(exponent=2, reach=4, width=math.sqrt(math.pi)),
    "exponential": _Correlation(exponent=1, reach=8, width=3),
}
_POWERS = np.arange(1, 26)  # enough of the series of exp(sigma² ρ) for the greatest sigma
_STEPS = {1: 64, 2: 12, 3: 4}  # cells in a length
_COARSE_STEPS = {1: 16, 2: 5, 3: 3}  # the same for fitting: the correlation is then off by about 1%
_KNOTS = 2  # in a length: the variance of a kernel sum over them then ripples by 10⁻⁴
_AT_ONCE = 2**21
_MOST_SIGMA = 3
_MOST_INTENSITY = 100  # times that seen: much of an uneven field's mean lies in peaks that a window misses
_SHORTEST = 0.4  # length that a fit considers, in mean spacings
_LONGEST = 0.4  # and in sides of the window
_MOST_LENGTH_CELLS = 20_000  # cubes of the shortest length in the window's box, which bounds a draw's cost


@functools.lru_cache(maxsize=4)
def _spectrum(shape: tuple[int, ...], step: float, correlation: str) -> Array:
    """The root of the covariance's eigenvalues on a torus, scaled to leave the variance at 1."""
    lags = np.meshgrid(
        *(np.minimum(np.arange(n), n - np.arange(n)) * step for n in shape), indexing="ij", sparse=True
    )
    values = np.maximum(fft.fftn(_CORRELATIONS[correlation].at(np.sqrt(sum(lag**2 for lag in lags)))).real, 0)
    return np.sqrt(values / values.mean())[..., : shape[-1] // 2 + 1]


@dataclass(frozen=True)
class LogGaussianCox(Process):
    """A Poisson process whose intensity is multiplied by exp(Z − sigma² / 2), for a Gaussian field Z.

    The field is drawn anew for each pattern, by circulant embedding on a grid that is shifted at random.

    Args:
        intensity: The mean intensity, as for `Poisson`.
        sigma: The field's standard deviation.
        length: Its correlation is exp(−(r / length)²), or exp(−r / length).
        correlation: ``gaussian`` or ``exponential``, for those two.

    Example:
        >>> X = pp.LogGaussianCox(100, sigma=1, length=0.1).sample(pp.Box([0, 0], [1, 1]), 50, rng=1)
        >>> bool(X.counts.var() > 2 * X.counts.mean())
        True
    """

    intensity: SpatialFunction
    sigma: float
    length: float
    correlation: str = "gaussian"

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"intensity": AXES}
    _steps: ClassVar[dict[int, int]] = _STEPS

    def __post_init__(self) -> None:
        object.__setattr__(self, "intensity", as_function("intensity", self.intensity))
        number("sigma", self.sigma, least=0, most=_MOST_SIGMA)
        number("length", self.length, above=0)
        pick("correlation", self.correlation, _CORRELATIONS)

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        region = as_region(window, "a log-Gaussian Cox process")
        affordable = (np.prod(region.high - region.low) / _MOST_LENGTH_CELLS) ** (1 / region.dim)
        shortest = max(_SHORTEST * mean_spacing(window, count), float(affordable))
        density = count / window.volume
        return {
            "intensity": (around(density)[0], _MOST_INTENSITY * density),
            "sigma": (0, _MOST_SIGMA),
            "length": (shortest, max(_LONGEST * mean_spacing(window, 1), 2 * shortest)),
        }

    def approximate(self, window: Window) -> Process:
        varies = isinstance(self.intensity, str) or callable(self.intensity)
        if varies or type(self) is not LogGaussianCox:  # a subclass may draw otherwise
            return self
        return _CoarseLogGaussianCox(self.intensity, self.sigma, self.length, self.correlation)

    def approximate_count(self, window: Window) -> float:
        return self.mean_count(window)

    def count_dispersion(self, window: Window) -> float:
        """The mean of exp(sigma² ρ) − 1 over pairs of places, by its series in the correlation ρ.

        The k-th power of ρ is ρ of a shorter length. Its mean is taken as the share of the window that a cube
        of its integral's volume could cover.
        """
        region = as_region(window, "a log-Gaussian Cox process")
        correlation = _CORRELATIONS[self.correlation]
        lengths = self.length / _POWERS ** (1 / correlation.exponent)
        cubes = np.minimum(region.high - region.low, correlation.width * lengths[:, None]).prod(axis=1)
        terms = np.cumprod(self.sigma**2 / _POWERS)
        return float(terms @ np.minimum(cubes / window.volume, 1))

    @property
    def caveat(self) -> str:
        return "its random field is constant on small cells, so approximate"

    def _grid(self, window: Window) -> tuple[Region, float, tuple[int, ...], tuple[int, ...]]:
        """The region, the cells' side, the cells that cover the region, and those of the
        torus around them.
        """
        region = as_region(window, "a log-Gaussian Cox process")
        if region.dim > 3:
            raise InputError(f"a log-Gaussian Cox process takes up to 3 dimensions, not {region.dim}")
        steps = self._steps[region.dim]
        reach = _CORRELATIONS[self.correlation].reach
        cells = np.ceil((region.high - region.low) * steps / self.length) + 1
        padded = np.maximum(cells, reach * steps) + reach * steps
        check_limit("FIELD_CELLS", padded.prod())
        torus = tuple(fft.next_fast_len(int(n), real=True) for n in padded)
        return region, self.length / steps, tuple(int(n) for n in cells), torus

    def check(self, window: Window) -> None:
        self._grid(window)
        check_limit("POINTS", self.mean_count(window))

    def intensity_at(self, points: Array) -> Array:
        return Poisson(self.intensity).intensity_at(points)

    def mean_count(self, window: Window) -> float:
        return Poisson(self.intensity).mean_count(window)

    def _fields(
        self, size: int, step: float, cells: tuple[int, ...], torus: tuple[int, ...], rng: np.random.Generator
    ) -> Array:
        """Fields of variance 1, shape (size, *cells)."""
        spectrum = _spectrum(torus, step / self.length, self.correlation)
        axes = range(1, len(cells) + 1)
        field = fft.irfftn(
            fft.rfftn(rng.standard_normal((size, *torus)), axes=axes) * spectrum, torus, axes=axes
        )
        return field[(slice(None), *map(slice, cells))]

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        region, step, cells, torus = self._grid(window)
        mean = Poisson(self.intensity)
        batch = max(1, _AT_ONCE // math.prod(torus))
        parts = [mean.draw(window, 0, rng)]
        for start in range(0, n, batch):
            size = min(batch, n - start)
            factors = np.exp(self.sigma * self._fields(size, step, cells, torus, rng) - self.sigma**2 / 2)
            # Enough copies of the mean process to exceed the field are laid over each other, and thinned.
            copies = np.ceil(factors.reshape(size, -1).max(axis=1)).astype(int)
            layers = mean.draw(window, int(copies.sum()), rng)
            owners = np.repeat(np.arange(size), copies)[layers.owners]
            places = (layers.points - region.low) / step + rng.random((size, region.dim))[owners]
            kept = rng.random(len(owners)) * copies[owners] < factors[(owners, *places.astype(int).T)]
            parts.append(Patterns.from_owners(layers.points[kept], owners[kept], size, window))
        return Patterns.concatenate(parts)


@functools.lru_cache(maxsize=512)
def _smoother(cells: int, steps: int) -> Array:
    """Shape (knots, cells): it turns white noise at the knots into a series of Gaussian correlation."""
    margin = 2  # lengths, beyond which a knot's weight is below 10⁻³
    knots = np.arange(-margin, cells / steps + margin, 1 / _KNOTS)
    weights = np.exp(-2 * (knots[:, None] - np.arange(cells) / steps) ** 2)
    weights[weights < 1e-8] = 0  # subnormal numbers are slow to multiply
    return (weights / np.linalg.norm(weights, axis=0)).astype(np.float32)


class _CoarseLogGaussianCox(LogGaussianCox):
    """The same with a constant mean, on larger cells, and with the points dealt straight to the cells."""

    _steps: ClassVar[dict[int, int]] = _COARSE_STEPS

    def _fields(
        self, size: int, step: float, cells: tuple[int, ...], torus: tuple[int, ...], rng: np.random.Generator
    ) -> Array:
        """The Gaussian correlation is a product over the axes, so they are smoothed in turn (Higdon 2002)."""
        if self.correlation != "gaussian" or len(cells) == 1:
            return super()._fields(size, step, cells, torus, rng)
        smoothers = [_smoother(n, self._steps[len(cells)]) for n in cells]
        field = rng.standard_normal((size, *map(len, smoothers)), dtype=np.float32)
        for smoother in smoothers:
            field = np.tensordot(field, smoother, axes=(1, 0))
        return field

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        region, step, cells, torus = self._grid(window)
        in_a_cell = (
            self.mean_count(window) / window.volume * step**region.dim * math.exp(-(self.sigma**2) / 2)
        )
        batch = max(1, _AT_ONCE // 8 // math.prod(torus))
        parts = [Patterns(np.empty((0, region.dim)), offsets_of([]), window)]
        for start in range(0, n, batch):
            size = min(batch, n - start)
            masses = np.exp(self.sigma * self._fields(size, step, cells, torus, rng)).cumsum(dtype=float)
            count = rng.poisson(in_a_cell * masses[-1])
            chosen = masses.searchsorted(np.sort(rng.random(count)) * masses[-1])
            owners, *corners = np.unravel_index(chosen, (size, *cells))
            within = rng.random((count, region.dim)) - rng.random((size, region.dim))[owners]
            points = region.low + step * (np.column_stack(corners) + within)
            parts.append(Patterns.from_owners(points, owners, size, window))
        return parts[-1] if len(parts) == 2 else Patterns.concatenate(parts)
