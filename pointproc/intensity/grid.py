"""Kernel sums on a grid: bin, convolve axis by axis, interpolate."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.intensity import splines
from pointproc.intensity.kernels import KERNELS, TINY
from pointproc.windows import Box, Region, Sphere, Window
from pointproc.windows.base import mesh

_BAND = 48  # nodes blurred at a time, so that the kernel's zeros are skipped


def _steps_in_sigma(kernel: str) -> int:
    """The coarsest grid that still resolves a kernel."""
    return 2 if kernel == "gaussian" else 8


@dataclass(frozen=True)
class GridLimits(State):
    """The most nodes that a grid may have, in all and along one axis. They bound its memory."""

    nodes: int = 2**19
    along: int = 1024

    def finest_sigma(self, window: Window, kernel: str) -> float:
        """The least σ that a grid over the window can serve; infinite where there is no such grid."""
        if not isinstance(window, Region | Sphere) or window.dim > 3:
            return np.inf
        sides = np.sort(window.high - window.low)[::-1]
        by_count = (sides.cumprod() / self.nodes) ** (1 / np.arange(1, len(sides) + 1))
        return _steps_in_sigma(kernel) * float(max(by_count.max(), sides[0] / self.along))


class Grid:
    """Smooths points at one σ, and knows how much of the kernel's mass lies inside the window."""

    def __init__(
        self, window: Region | Sphere, sigma: float, kernel: str, fine: bool, limits: GridLimits
    ) -> None:
        sides = window.high - window.low
        resolved = max(min(sigma, sides.max() / 8) / (2 if fine else 1), limits.finest_sigma(window, kernel))
        self.window = window
        self.sigma = sigma
        self.kernel = kernel
        self.step = resolved / _steps_in_sigma(kernel)
        self.shape = tuple(int(np.ceil(side / self.step)) + 2 for side in sides)
        self._frame = np.append(window.low - 0.5 * self.step, 1 / self.step)
        # Variances in steps: binning and reading add the ½ that is taken off here.
        profile = KERNELS["gaussian"](np.arange(max(self.shape)) ** 2 / ((sigma / self.step) ** 2 - 0.5))
        self._reach = int(np.count_nonzero(profile))
        self._blur = toeplitz(profile)
        nodes = int(np.prod(self.shape))
        points, weights = window.quadrature(
            int(np.clip(4 * nodes, 2**12 if isinstance(window, Box) else 2**16, 2**20))
        )
        one_group = np.zeros(len(points), dtype=np.int64)
        self.inside = self.smooth(self.bin(points, one_group, 1, weights))
        masses = np.maximum(self.read(self.inside, points)[:, 0], TINY)
        self.exposure = self.bin(points, one_group, 1, weights / masses)[:, 0]

    def _embedded(self, points: Array) -> Array:
        return np.require(self.window.embed(points), float, ["C", "W"])  # one compiled form serves all

    def bin(self, points: Array, groups: Array, count: int, masses: Array) -> Array:
        grid = np.zeros((int(np.prod(self.shape)), count))
        splines.deposit(self._embedded(points), self._frame, groups, masses, self.shape, grid)
        return grid

    def read(
        self,
        grid: Array,
        points: Array,
        starts: Array | None = None,
        width: int = 0,
        divisor: Array | None = None,
    ) -> Array:
        starts = np.zeros(len(points), dtype=np.int64) if starts is None else starts
        return splines.interpolate(
            self._embedded(points),
            self._frame,
            self.shape,
            grid,
            starts,
            width or grid.shape[1],
            divisor,
            TINY,
        )

    def smooth(self, grid: Array) -> Array:
        if self.kernel != "gaussian":
            return self._convolve(grid)
        count = grid.shape[1]
        for size in self.shape:  # each pass blurs the first axis and moves it to the end
            source = grid.reshape(size, -1)
            grid = np.empty(source.shape[::-1])
            for start in range(0, size, _BAND):
                near = slice(max(0, start - self._reach), min(size, start + _BAND + self._reach))
                own = slice(start, min(size, start + _BAND))
                np.matmul(source[near].T, self._blur[near, own], out=grid[:, own])
        return np.ascontiguousarray(grid.reshape(count, -1).T)

    def _convolve(self, grid: Array) -> Array:
        from scipy.signal import fftconvolve

        reach = [min(size, int(self.sigma / self.step)) for size in self.shape]
        lags = mesh([np.arange(-n, n + 1) * self.step / self.sigma for n in reach])
        stencil = KERNELS[self.kernel]((lags**2).sum(axis=1)).reshape([2 * n + 1 for n in reach] + [1])
        blurred = fftconvolve(grid.reshape(*self.shape, -1), stencil, "same", axes=range(len(self.shape)))
        return np.maximum(blurred, 0).reshape(grid.shape)


cached_grid = functools.lru_cache(maxsize=32)(Grid)


@dataclass(frozen=True)
class GridField:
    grid: Grid
    values: Array

    def sums(self, points: Array, starts: Array | None = None, width: int = 0) -> Array:
        return self.grid.read(self.values, points, starts, width)

    def corrected(self, points: Array, starts: Array | None = None, width: int = 0) -> Array:
        return self.grid.read(self.values, points, starts, width, divisor=self.grid.inside)

    def mass(self, points: Array) -> Array:
        return np.maximum(self.grid.read(self.grid.inside, points)[:, 0], TINY)

    def totals(self) -> Array:
        return self.grid.exposure @ self.values
