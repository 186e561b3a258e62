"""Neyman–Scott cluster processes: Thomas's and Matérn's."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.errors import number
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Box, Disc, Window
from pointproc.windows.base import as_region


@dataclass(frozen=True)
class _NeymanScott(Process):
    """Poisson parents, drawn beyond the window as far as their children reach. Only children are kept."""

    parents: float
    children: float

    def __post_init__(self) -> None:
        number("parents", self.parents, least=0)
        number("children", self.children, least=0)
        self._reach()

    @abstractmethod
    def _reach(self) -> float: ...

    @abstractmethod
    def _scatter(self, n: int, dim: int, rng: np.random.Generator) -> Array: ...

    def _nursery(self, window: Window) -> Box:
        region = as_region(window, type(self).__name__)
        return Box(region.low - self._reach(), region.high + self._reach())

    def check(self, window: Window) -> None:
        self._nursery(window)

    def intensity_at(self, points: Array) -> Array:
        return np.full(len(points), float(self.parents * self.children))

    def mean_count(self, window: Window) -> float:
        return self.parents * self.children * window.volume

    def typical_count(self, window: Window) -> float:
        return self.parents * max(self.children, 1) * self._nursery(window).volume

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        nursery = self._nursery(window)
        owners = np.repeat(np.arange(n), rng.poisson(self.parents * nursery.volume, n))
        broods = rng.poisson(self.children, len(owners))
        centres = np.repeat(nursery.uniform(len(owners), rng), broods, axis=0)
        points = centres + self._scatter(len(centres), window.dim, rng)
        return Patterns.from_owners(points, np.repeat(owners, broods), n, window)


@dataclass(frozen=True)
class Thomas(_NeymanScott):
    """Gaussian clusters around Poisson parents, which are not themselves points.

    Args:
        parents: Parents per unit volume.
        children: The mean of a parent's Poisson number of children.
        sigma: The children's standard deviation along each axis.

    Example:
        >>> process = pp.Thomas(parents=25, children=4, sigma=0.03)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    sigma: float

    def _reach(self) -> float:
        return 6 * number("sigma", self.sigma, above=0)  # one child in 10⁹ comes from further

    def _scatter(self, n: int, dim: int, rng: np.random.Generator) -> Array:
        return rng.normal(0, self.sigma, (n, dim))


@dataclass(frozen=True)
class Matern(_NeymanScott):
    """Uniform balls of points around Poisson parents, which are not themselves points.

    Args:
        parents: Parents per unit volume.
        children: The mean of a parent's Poisson number of children.
        radius: How far a child may lie from its parent.

    Example:
        >>> process = pp.Matern(parents=25, children=4, radius=0.05)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    radius: float

    def _reach(self) -> float:
        return number("radius", self.radius, above=0)

    def _scatter(self, n: int, dim: int, rng: np.random.Generator) -> Array:
        return Disc(np.zeros(dim), self.radius).uniform(n, rng)
