"""The laws of a renewal process's gaps, less any dead time. Each has mean 1."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pointproc._support.types import Array


@dataclass(frozen=True)
class GammaGaps:
    shape: float

    def draw_length_biased(self, size: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape + 1, 1 / self.shape, size)

    def draw(self, size: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, 1 / self.shape, size)

    def from_normal(self, scores: Array) -> Array:
        """The gaps at the same quantiles as standard normal scores."""
        return special.gammainccinv(self.shape, special.ndtr(-scores)) / self.shape

    def to_normal(self, gaps: Array) -> Array:
        below, above = (part(self.shape, self.shape * gaps) for part in (special.gammainc, special.gammaincc))
        return np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))

    def log_density(self, gaps: Array) -> Array:
        k = self.shape
        return k * np.log(k) + special.xlogy(k - 1, gaps) - k * gaps - special.gammaln(k)

    def mean_excess(self, limit: Array) -> Array:
        """E (gap − limit)⁺."""
        k = self.shape
        return special.gammaincc(k + 1, k * limit) - limit * special.gammaincc(k, k * limit)


@dataclass(frozen=True)
class LogNormalGaps:
    sigma: float

    def draw_length_biased(self, size: int, rng: np.random.Generator) -> Array:
        return self.from_normal(self.sigma + rng.standard_normal(size))

    def draw(self, size: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal(size))

    def from_normal(self, scores: Array) -> Array:
        return np.exp(self.sigma * scores - self.sigma**2 / 2)

    def to_normal(self, gaps: Array) -> Array:
        return np.log(gaps) / self.sigma + self.sigma / 2

    def log_density(self, gaps: Array) -> Array:
        found = -0.5 * self.to_normal(gaps) ** 2 - np.log(gaps * self.sigma * np.sqrt(2 * np.pi))
        return np.where(gaps > 0, found, -np.inf)

    def mean_excess(self, limit: Array) -> Array:
        score = self.to_normal(limit)
        return special.ndtr(self.sigma - score) - limit * special.ndtr(-score)
