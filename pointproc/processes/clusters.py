"""Neyman–Scott cluster processes: Thomas's and Matérn's."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.types import Array
from pointproc.lattices.geometry import turn
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, Ranges, by_type, mean_spacing, typed_marks
from pointproc.processes.lattice import per_axis
from pointproc.windows import Box, Disc, Window
from pointproc.windows.base import as_region, vector

_RANDOM_ROTATIONS = ("each-cluster", "each-pattern")
_LEAST_PARENTS = 1.0  # in the window, of those that a fit considers
_LEAST_CHILDREN = 0.4  # with fewer, hardly a point has a sibling
_MOST_COUNT = 3  # times the count seen
_TIGHTEST = 1 / 30  # a cluster's standard deviation, in mean spacings
_WIDEST = 1 / 6  # and in sides of the window


def _cluster_ranges(window: Window, count: float, scale: str, per_deviation: float) -> Ranges:
    """`scale` names the clusters' size, which is `per_deviation` times their standard deviation."""
    return {
        "parents": (_LEAST_PARENTS / window.volume, _MOST_COUNT * count / window.volume),
        "children": (_LEAST_CHILDREN, count),
        scale: (
            per_deviation * _TIGHTEST * mean_spacing(window, count),
            per_deviation * _WIDEST * mean_spacing(window, 1),
        ),
    }


@dataclass(frozen=True)
class _NeymanScott(Process):
    """Poisson parents, drawn beyond the window as far as their children reach. Only children are kept."""

    parents: float
    children: float | Mapping[Any, float]

    def __post_init__(self) -> None:
        number("parents", self.parents, least=0)
        self._broods()
        self._reach()

    def _broods(self) -> Array:
        """The mean number of children of each type, or of all."""
        if isinstance(self.children, Mapping):
            return np.array(list(by_type("children", self.children).values()))
        return np.array([number("children", self.children, least=0)])

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(by_type("children", self.children)) if isinstance(self.children, Mapping) else ()

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        rates = self.parents * self._broods()
        return {name: np.full(len(points), rate) for name, rate in zip(self.types, rates, strict=False)}

    @abstractmethod
    def _reach(self) -> float: ...

    @abstractmethod
    def _scatter(self, parents: Array, owners: Array, dim: int, rng: np.random.Generator) -> Array:
        """Each child's offset, given its parent and its pattern."""

    def _nursery(self, window: Window) -> Box:
        region = as_region(window, type(self).__name__)
        return Box(region.low - self._reach(), region.high + self._reach())

    def check(self, window: Window) -> None:
        self._nursery(window)

    def intensity_at(self, points: Array) -> Array:
        return np.full(len(points), self.parents * self._broods().sum())

    def mean_count(self, window: Window) -> float:
        return float(self.parents * self._broods().sum() * window.volume)

    def approximate_count(self, window: Window) -> float:
        return self.mean_count(window)

    def count_dispersion(self, window: Window) -> float:
        """That of the number of parents. Clusters that straddle the border make it less."""
        return 1 / (self.parents * window.volume) if self.parents else 0.0

    def typical_count(self, window: Window) -> float:
        return self.parents * max(float(self._broods().sum()), 1) * self._nursery(window).volume

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        nursery = self._nursery(window)
        owners = np.repeat(np.arange(n), rng.poisson(self.parents * nursery.volume, n))
        means = self._broods()
        parents = np.repeat(np.arange(len(owners)), rng.poisson(means.sum(), len(owners)))
        centres = nursery.uniform(len(owners), rng)[parents]
        points = centres + self._scatter(parents, owners[parents], window.dim, rng)
        marks = None
        if self.types:
            marks = typed_marks(
                np.searchsorted(means.cumsum(), means.sum() * rng.random(len(points))), self.types
            )
        return Patterns.from_owners(points, owners[parents], n, window, marks)


@dataclass(frozen=True)
class Thomas(_NeymanScott):
    """Gaussian clusters around Poisson parents, which are not themselves points.

    Args:
        parents: Parents per unit volume.
        children: The mean of a parent's Poisson number of children. A mapping gives one for each
            type, and the types then share their parents.
        sigma: The children's standard deviation: one number, or one for each axis, which stretches a cluster.
        rotation: Degrees anticlockwise by which the clusters are turned; or ``each-cluster`` or
            ``each-pattern``, for a direction drawn anew.

    Example:
        >>> process = pp.Thomas(parents=25, children=4, sigma=0.03)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    sigma: float | Sequence[float]
    rotation: float | str = 0.0

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        return _cluster_ranges(window, count, "sigma", 1)

    def _reach(self) -> float:
        if not isinstance(self.rotation, str):
            number("rotation", self.rotation)
        elif self.rotation not in _RANDOM_ROTATIONS:
            raise unknown("rotation", self.rotation, _RANDOM_ROTATIONS)
        sigmas = vector("sigma", self.sigma) if np.ndim(self.sigma) else [self.sigma]
        return 6 * max(
            number("sigma", sigma, above=0) for sigma in sigmas
        )  # one child in 10⁹ comes from further

    def check(self, window: Window) -> None:
        super().check(window)
        per_axis("sigma", self.sigma, window.dim)
        if self.rotation and window.dim < 2:
            raise InputError("rotation needs a window of two dimensions or more")

    def _scatter(self, parents: Array, owners: Array, dim: int, rng: np.random.Generator) -> Array:
        offsets = rng.standard_normal((len(parents), dim)) * per_axis("sigma", self.sigma, dim)
        if not isinstance(self.rotation, str):
            return offsets @ turn(self.rotation, dim)
        sharing = parents if self.rotation == "each-cluster" else owners
        frames, triangles = np.linalg.qr(rng.standard_normal((sharing.max(initial=0) + 1, dim, dim)))
        frames *= np.sign(np.einsum("nii->ni", triangles))[:, None]  # which makes them uniform
        return np.einsum("ni,nji->nj", offsets, frames[sharing])


@dataclass(frozen=True)
class Matern(_NeymanScott):
    """Uniform balls of points around Poisson parents, which are not themselves points.

    Args:
        parents: Parents per unit volume.
        children: The mean of a parent's Poisson number of children. A mapping gives one for each
            type, and the types then share their parents.
        radius: How far a child may lie from its parent.

    Example:
        >>> process = pp.Matern(parents=25, children=4, radius=0.05)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    radius: float

    @classmethod
    def free_parameters(cls, window: Window, count: float) -> Ranges:
        return _cluster_ranges(window, count, "radius", (window.dim + 2) ** 0.5)

    def _reach(self) -> float:
        return number("radius", self.radius, above=0)

    def _scatter(self, parents: Array, owners: Array, dim: int, rng: np.random.Generator) -> Array:
        return Disc(np.zeros(dim), self.radius).uniform(len(parents), rng)
