"""The edge-corrected kernel estimate of intensity (Diggle 1985), averaged over patterns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, number, pick
from pointproc._support.types import Array
from pointproc.intensity.bandwidth import likeliest_bandwidth
from pointproc.intensity.coverage import CoveredField, in_frame
from pointproc.intensity.fields import KernelField, kernel_field, mix
from pointproc.intensity.grid import GridLimits
from pointproc.intensity.gridded import GriddedFunction
from pointproc.intensity.kernels import KERNELS
from pointproc.patterns import Patterns, as_patterns, as_points
from pointproc.windows import Region, Window

_NODES_IN_SIGMA = 6  # linear interpolation is then right to 0.4% at a lone peak
_LEAST_NODES = 32
_MOST_NODES = (2**14, 2**10, 2**7)  # along an axis, in each dimension


def class_field(
    X: Patterns, codes: Array, sigma: float, kernel: str, limits: GridLimits | None = None
) -> KernelField:
    """Each class's kernel sum, averaged over its patterns."""
    sizes = np.bincount(codes)
    sums = kernel_field(X.window, X.points, codes[X.owners], len(sizes), sigma, kernel, limits=limits)
    return mix(sums, np.diag(1 / sizes))


@dataclass(frozen=True)
class Intensity:
    """An estimated intensity; call it with (n, d) points.

    Attributes:
        sigma: The bandwidth.
        total: The integral over the window.
        curve: Rows of (σ, held-out loss) if σ was cross-validated.
    """

    window: Window
    sigma: float
    total: float
    curve: Array = field(repr=False)
    _values: Callable[[Array], Array] = field(repr=False)

    def __call__(self, points: ArrayLike) -> Array:
        at = as_points(points, self.window.dim)
        return self._values(at)[:, 0]

    def as_function(self) -> Callable[..., Array]:
        """The estimate as a process takes it: on a grid of plain numbers, where the window allows one.

        It is 0 where no pattern was observed.
        """
        window = self.window
        if not isinstance(window, Region) or window.dim > len(_MOST_NODES):
            return self._at_coordinates
        wanted = np.ceil(_NODES_IN_SIGMA * (window.high - window.low) / self.sigma)
        shape = wanted.clip(_LEAST_NODES, _MOST_NODES[window.dim - 1]).astype(int) + 1
        return GriddedFunction.over(window, tuple(shape)).tabulate(
            lambda nodes: self._at_coordinates(*nodes.T)
        )

    def _at_coordinates(self, *coordinates: Array) -> Array:
        return np.nan_to_num(self(np.column_stack(coordinates))).clip(min=0)


def kernel_intensity(X: Patterns, sigma: float | None = None, kernel: str = "gaussian") -> Intensity:
    """Estimate the intensity that the patterns share.

    At u it is the mean over patterns of Σ k(|u − ξ| / σ), divided by ∫ k(|u − v| / σ) dv over the window.
    With own windows it is the sum over patterns of the one, over the sum of the other; NaN outside them all.

    Args:
        X: One pattern or more.
        sigma: The Gaussian's standard deviation, or a compact kernel's radius. By default it maximises
            the held-out Poisson likelihood.
        kernel: ``gaussian``, ``epanechnikov`` or ``quartic``.

    Returns:
        A function from points, shape (n, d), to intensities, shape (n,). It has the attributes `sigma`,
        `total` (its integral) and `curve` (rows of σ and held-out loss).

    Example:
        >>> estimate = pp.kernel_intensity(pp.Poisson(100).sample(pp.Box([0], [1]), 200, rng=1), sigma=0.2)
        >>> estimate([0.3, 0.6]).round(-1).tolist()
        [100.0, 100.0]
    """
    pick("kernel", kernel, KERNELS)
    if not len(as_patterns(X)):
        raise InputError("an intensity needs at least one pattern")
    codes = np.zeros(len(X), dtype=np.int64)
    curve = np.empty((0, 2))
    if sigma is None:
        search = likeliest_bandwidth(in_frame(X), codes, kernel)
        sigma = search.best
        curve = np.column_stack([search.sigmas, search.losses])
        if sigma == search.sigmas[-1]:
            warnings.warn(
                f"σ = {sigma:.3g} is the least that was tried; a smaller may fit better", stacklevel=2
            )
    sigma = number("sigma", sigma, above=0)
    if X.own_windows:
        covered, (nodes, weights) = CoveredField(X, codes, sigma, kernel), X.frame.quadrature(2**14)
        return Intensity(X.frame, sigma, float(np.nansum(weights * covered(nodes)[:, 0])), curve, covered)
    estimate = class_field(X, codes, sigma, kernel)
    return Intensity(X.window, sigma, float(estimate.totals()[0]), curve, estimate.corrected)
