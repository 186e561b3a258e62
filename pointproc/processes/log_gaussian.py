"""The log-Gaussian Cox process (Møller, Syversveen and Waagepetersen 1998)."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import fft

from pointproc._support.errors import InputError, number, pick
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.poisson import AXES, Poisson, SpatialFunction, check_function
from pointproc.windows import Region, Window
from pointproc.windows.base import as_region

# The correlation at a distance in lengths, and the distance past which it is too slight to matter.
_CORRELATIONS: dict[str, tuple[Callable[[Array], Array], float]] = {
    "gaussian": (lambda r: np.exp(-(r**2)), 4),
    "exponential": (lambda r: np.exp(-r), 8),
}
_STEPS = {1: 64, 2: 12, 3: 4}  # cells in a length
_AT_ONCE = 2**21


@functools.lru_cache(maxsize=4)
def _spectrum(shape: tuple[int, ...], step: float, correlation: str) -> Array:
    """The root of the covariance's eigenvalues on a torus, scaled to leave the variance at 1."""
    lags = np.meshgrid(
        *(np.minimum(np.arange(n), n - np.arange(n)) * step for n in shape), indexing="ij", sparse=True
    )
    values = np.maximum(fft.fftn(_CORRELATIONS[correlation][0](np.sqrt(sum(lag**2 for lag in lags)))).real, 0)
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

    def __post_init__(self) -> None:
        check_function("intensity", self.intensity)
        number("sigma", self.sigma, least=0, most=3)
        number("length", self.length, above=0)
        pick("correlation", self.correlation, _CORRELATIONS)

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
        steps = _STEPS[region.dim]
        reach = _CORRELATIONS[self.correlation][1]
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

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        region, step, cells, torus = self._grid(window)
        spectrum = _spectrum(torus, step / self.length, self.correlation)
        axes = range(1, region.dim + 1)
        mean = Poisson(self.intensity)
        batch = max(1, _AT_ONCE // math.prod(torus))
        parts = [mean.draw(window, 0, rng)]
        for start in range(0, n, batch):
            size = min(batch, n - start)
            field = fft.irfftn(
                fft.rfftn(rng.standard_normal((size, *torus)), axes=axes) * spectrum, torus, axes=axes
            )
            factors = np.exp(self.sigma * field[(slice(None), *map(slice, cells))] - self.sigma**2 / 2)
            # Enough copies of the mean process to exceed the field are laid over each other, and thinned.
            copies = np.ceil(factors.reshape(size, -1).max(axis=1)).astype(int)
            layers = mean.draw(window, int(copies.sum()), rng)
            owners = np.repeat(np.arange(size), copies)[layers.owners]
            places = (layers.points - region.low) / step + rng.random((size, region.dim))[owners]
            kept = rng.random(len(owners)) * copies[owners] < factors[(owners, *places.astype(int).T)]
            parts.append(Patterns.from_owners(layers.points[kept], owners[kept], size, window))
        return Patterns.concatenate(parts)
