"""Kernel sums term by term, for spaces that have no grid and for σ too small for one."""

import functools
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.intensity.kernels import KERNELS, TINY
from pointproc.windows import Box, Region, Sphere, Window


@dataclass(frozen=True)
class DirectField:
    window: Window
    sigma: float
    kernel: str
    sources: Array
    values: Array

    def _weigh(self, points: Array, sources: Array, values: Array) -> Array:
        found = np.empty((len(points), values.shape[1]))
        rows = max(1, 2**20 // max(1, len(sources)))
        for start in range(0, len(points), rows):
            distances = self.window.pairwise(points[start : start + rows], sources)
            if isinstance(self.window, Sphere):
                distances = self.window.chord(distances)
            found[start : start + rows] = KERNELS[self.kernel]((distances / self.sigma) ** 2) @ values
        return found

    def sums(self, points: Array, starts: Array | None = None, width: int = 0) -> Array:
        found = self._weigh(points, self.sources, self.values)
        return (
            found if starts is None else np.take_along_axis(found, starts[:, None] + np.arange(width), axis=1)
        )

    def corrected(self, points: Array, starts: Array | None = None, width: int = 0) -> Array:
        return self.sums(points, starts, width) / self.mass(points)[:, None]

    def mass(self, points: Array) -> Array:
        if isinstance(self.window, Box) and self.kernel == "gaussian":
            from scipy.special import ndtr

            spans = ndtr((self.window.high - points) / self.sigma) - ndtr(
                (self.window.low - points) / self.sigma
            )
            return np.maximum((np.sqrt(2 * np.pi) * self.sigma * spans).prod(axis=1), TINY)
        if isinstance(self.window, Region | Sphere):
            return self._local_mass(points)
        nodes, weights = self.window.quadrature(0)
        return np.maximum(self._weigh(points, nodes, weights[:, None])[:, 0], TINY)

    def _local_mass(self, points: Array) -> Array:
        """The kernel's mass inside, from offsets that follow the kernel, so σ may be very small."""
        offsets, weights = _offsets(self.kernel, self.window.dim)
        weights = weights * self.sigma**self.window.dim
        masses = np.full(len(points), weights.sum())
        if isinstance(self.window, Region):
            for i in np.flatnonzero(self.window.edge_distance(points) < 4 * self.sigma):
                masses[i] = weights @ self.window.contains(points[i] + self.sigma * offsets)
        return np.maximum(masses, TINY)

    def totals(self) -> Array:
        """Each source adds ∫ k(ξ, u) / K(u) du, which is 1 away from the edges."""
        if not isinstance(self.window, Region | Sphere):
            nodes, weights = self.window.quadrature(0)
            return (weights / self.mass(nodes)) @ self.sums(nodes)
        shares = np.ones(len(self.sources))
        if isinstance(self.window, Region):
            offsets, weights = _offsets(self.kernel, self.window.dim, 2**8)
            for i in np.flatnonzero(self.window.edge_distance(self.sources) < 6 * self.sigma):
                near = self.sources[i] + self.sigma * offsets
                inside = self.window.contains(near)
                shares[i] = self.sigma**self.window.dim * (weights[inside] / self.mass(near[inside])).sum()
        return shares @ self.values


@functools.cache
def _offsets(kernel: str, dim: int, size: int = 2**11) -> tuple[Array, Array]:
    """Quasi-random offsets and weights that integrate against the kernel at σ = 1."""
    from scipy.stats import qmc

    spread = 1.0 if kernel == "gaussian" else 1 / np.sqrt(dim + 3)
    offsets = spread * qmc.MultivariateNormalQMC(np.zeros(dim), seed=0).random(size)
    squared = (offsets**2).sum(axis=1)
    density = np.exp(-0.5 * squared / spread**2) / (np.sqrt(2 * np.pi) * spread) ** dim
    return offsets, KERNELS[kernel](squared) / density / size
