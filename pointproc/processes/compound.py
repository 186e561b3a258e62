"""Points scattered around centres: the radial process, and clusters around the points of a process."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import InputError, located, number, whole
from pointproc._support.types import Array
from pointproc.lattices.laws import get_law
from pointproc.patterns import Patterns, as_points
from pointproc.processes.base import Process, require_process
from pointproc.processes.lattice import Lattice, per_axis
from pointproc.processes.poisson import Poisson
from pointproc.windows import Box, Window
from pointproc.windows.base import as_region, mesh, vector
from pointproc.windows.disc import ball_volume

_LOST = 1e-7  # the share of children that may travel farther than their parents are drawn


def _radial_offsets(law: str, size: int, dim: int, rng: np.random.Generator) -> Array:
    """Uniform directions, each times a draw from `law`."""
    directions = rng.standard_normal((size, dim))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * get_law(law).draw((size, 1), rng)


@dataclass(frozen=True)
class Radial(Process):
    """A Poisson number of points, each in a uniform direction from `centre` at a distance ρ|Z|.

    Args:
        centre: A number, or one for each axis.
        count: The mean number of points in the whole space.
        scale: ρ.
        law: The law of Z.

    Example:
        >>> process = pp.Radial(count=100, centre=5)
        >>> X = process.sample(pp.Box([0, 0], [10, 10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    count: float
    scale: float = 1.0
    centre: float | Sequence[float] = 0.0
    law: str = "logistic"

    def __post_init__(self) -> None:
        number("count", self.count, least=0)
        number("scale", self.scale, above=0)
        vector("centre", self.centre)
        get_law(self.law)

    @property
    def is_poisson(self) -> bool:
        return True

    def check(self, window: Window) -> None:
        per_axis("centre", self.centre, as_region(window, "a radial process").dim)

    def intensity_at(self, points: Array) -> Array:
        dim = points.shape[1]
        radii = np.linalg.norm(points - per_axis("centre", self.centre, dim), axis=1) / self.scale
        shells = dim * ball_volume(dim) * np.maximum(radii, 1e-12) ** (dim - 1) * self.scale**dim
        return 2 * self.count * np.exp(get_law(self.law).logpdf(radii)) / shells

    def mean_count(self, window: Window) -> float:
        """By equally likely offsets, since the intensity is infinite at the centre."""
        from scipy.special import ndtri
        from scipy.stats import qmc

        uniform = qmc.Sobol(window.dim + 1, seed=0, bits=52).random_base2(17)
        directions = ndtri(uniform[:, 1:])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        offsets = self.scale * get_law(self.law).ppf(uniform[:, :1]) * directions
        return self.count * float(
            window.contains(per_axis("centre", self.centre, window.dim) + offsets).mean()
        )

    def typical_count(self, window: Window) -> float:
        return self.count

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        owners = np.repeat(np.arange(n), rng.poisson(self.count, n))
        offsets = self.scale * _radial_offsets(self.law, len(owners), window.dim, rng)
        return Patterns.from_owners(per_axis("centre", self.centre, window.dim) + offsets, owners, n, window)


@dataclass(frozen=True)
class _Compound(Process):
    """Children around parents, which are drawn far enough outside the window and then left out."""

    parents: Process

    @property
    def caveat(self) -> str:
        return self.parents.caveat

    @abstractmethod
    def _reach(self) -> float:
        """How far children go from their parent."""

    @abstractmethod
    def _family(self, dim: int) -> float:
        """The mean number of children of a parent."""

    @abstractmethod
    def _children(self, parents: int, dim: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each child's parent, and its offset from it."""

    def _check_children(self, law: str) -> None:
        require_process("parents", self.parents)
        if get_law(law).sd == np.inf:
            raise InputError(f"children of law {law} would need parents at any distance; choose another law")

    def _padded(self, window: Window) -> Box:
        region = as_region(window, "a cluster process")
        return Box(region.low - self._reach(), region.high + self._reach())

    def check(self, window: Window) -> None:
        with located("parents"):
            self.parents.check(self._padded(window))

    def intensity_at(self, points: Array) -> Array:
        """The mean density, where the parents have one that is the same everywhere."""
        if isinstance(self.parents, Lattice) or (
            isinstance(self.parents, Poisson) and not self.parents._varies
        ):
            return self._family(points.shape[1]) * self.parents.intensity_at(points)
        return super().intensity_at(points)

    def typical_count(self, window: Window) -> float:
        return self.parents.typical_count(self._padded(window)) * max(self._family(window.dim), 1)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        parents = self.parents.draw(self._padded(window), n, rng)
        family, offsets = self._children(len(parents.points), window.dim, rng)
        return Patterns.from_owners(parents.points[family] + offsets, parents.owners[family], n, window)


@dataclass(frozen=True)
class RadialClusters(_Compound):
    """A `Radial` process around each point of `parents`.

    Args:
        parents: The process of the clusters' centres.
        children: The mean number of children of a parent.
        scale, law: As for `Radial`.

    Example:
        >>> process = pp.RadialClusters(pp.Poisson(0.2), children=5, scale=0.1)
        >>> X = process.sample(pp.Box([0, 0], [10, 10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    children: float
    scale: float = 1.0
    law: str = "logistic"

    def __post_init__(self) -> None:
        self._check_children(self.law)
        number("children", self.children, least=0)
        number("scale", self.scale, above=0)

    def _reach(self) -> float:
        return self.scale * get_law(self.law).reach(_LOST)

    def _family(self, dim: int) -> float:
        return self.children

    def _children(self, parents: int, dim: int, rng: np.random.Generator) -> tuple[Array, Array]:
        family = np.repeat(np.arange(parents), rng.poisson(self.children, parents))
        return family, self.scale * _radial_offsets(self.law, len(family), dim, rng)


@dataclass(frozen=True)
class TwoLayerLattice(_Compound):
    """A lattice whose sites are random: each point of `parents` is the middle of a block of sites.

    Args:
        parents: The process of the blocks' middles.
        law: The law of the children's displacement.
        scale: The scale of the children's displacement.
        extent: Each index of a block runs from -extent to extent. At 0 the parents are the sites.
        rate: Sites per unit length within a block.

    Example:
        >>> process = pp.TwoLayerLattice(pp.Lattice(0.2, 0.5), scale=0.05, extent=1)
        >>> X = process.sample(pp.Box([0, 0], [10, 10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    scale: float
    extent: int = 0
    rate: float = 1.0
    law: str = "logistic"

    def __post_init__(self) -> None:
        self._check_children(self.law)
        number("scale", self.scale, least=0)
        whole("extent", self.extent)
        number("rate", self.rate, above=0)

    def _reach(self) -> float:
        return self.extent / self.rate + self.scale * get_law(self.law).reach(_LOST)

    def _family(self, dim: int) -> float:
        return (2.0 * self.extent + 1) ** dim

    def _children(self, parents: int, dim: int, rng: np.random.Generator) -> tuple[Array, Array]:
        block = mesh([np.arange(-self.extent, self.extent + 1) / self.rate] * dim)
        offsets = block + self.scale * get_law(self.law).draw((parents, *block.shape), rng)
        return np.repeat(np.arange(parents), len(block)), offsets.reshape(-1, dim)


@dataclass(frozen=True)
class GaussianClusters(Process):
    """A few round Gaussian clusters. Each point is marked with the number of its cluster.

    Args:
        centres: The centres, one a row; or how many to place uniformly in the window for each pattern.
        size: The mean of a cluster's Poisson count, before the window cuts it.
        sigma: The standard deviation along each axis.

    Example:
        >>> process = pp.GaussianClusters(centres=3, size=30, sigma=0.05)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    centres: int | Sequence[Sequence[float]]
    size: float
    sigma: float

    def __post_init__(self) -> None:
        if not isinstance(self.centres, Sequence | np.ndarray):
            whole("centres", self.centres, least=1)
        number("size", self.size, least=0)
        number("sigma", self.sigma, above=0)

    def _fixed(self, dim: int) -> Array | None:
        with located("centres"):
            return as_points(self.centres, dim) if isinstance(self.centres, Sequence | np.ndarray) else None

    def check(self, window: Window) -> None:
        self._fixed(as_region(window, "a cluster process").dim)

    def intensity_at(self, points: Array) -> Array:
        centres = self._fixed(points.shape[1])
        if centres is None:
            return super().intensity_at(points)
        total = np.zeros(len(points))
        for centre in centres:
            total += np.exp(get_law("gaussian").logpdf((points - centre) / self.sigma).sum(axis=1))
        return self.size * total / self.sigma ** points.shape[1]

    def typical_count(self, window: Window) -> float:
        return self.size * self._number()

    @property
    def is_poisson(self) -> bool:
        return isinstance(self.centres, Sequence | np.ndarray)

    def _number(self) -> int:
        return len(self.centres) if isinstance(self.centres, Sequence | np.ndarray) else int(self.centres)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        fixed = self._fixed(window.dim)
        each = self._number()
        centres = window.uniform(n * each, rng) if fixed is None else np.tile(fixed, (n, 1))
        cluster = np.repeat(np.arange(n * each), rng.poisson(self.size, n * each))
        points = centres[cluster] + self.sigma * rng.standard_normal((len(cluster), window.dim))
        return Patterns.from_owners(points, cluster // each, n, window, cluster % each)
