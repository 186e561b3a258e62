"""What every window offers."""

import functools
import json
from abc import ABC, abstractmethod

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json


class Window(ABC):
    """A bounded space with a distance and a measure. Windows are immutable and compare by value.

    Attributes:
        dim: The number of coordinates of a point.
        volume: The window's measure: length, area or volume.
        diameter: The greatest distance between two of its points.

    Example:
        >>> window = pp.Box([0, 0], [3, 4])
        >>> isinstance(window, pp.Window), window.dim, window.volume, window.diameter
        (True, 2, 12.0, 5.0)
    """

    dim: int
    volume: float
    diameter: float

    @abstractmethod
    def contains(self, points: Array) -> Array:
        """Whether each of the (n, dim) points lies in the window, its edge included."""

    @abstractmethod
    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        """`n` independent uniform points."""

    @abstractmethod
    def quadrature(self, size: int) -> tuple[Array, Array]:
        """Up to about `size` points, and weights that add up to the volume."""

    @abstractmethod
    def pairwise(self, first: Array, second: Array) -> Array:
        """The matrix of distances between two sets of points."""

    @abstractmethod
    def spec(self) -> Json:
        """The window as a study file writes it."""

    @functools.cached_property
    def _identity(self) -> object:
        return json.dumps(self.spec())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Window) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


class Region(Window):
    """A window in Euclidean space, within the box from `low` to `high`."""

    low: Array
    high: Array

    @abstractmethod
    def edge_distance(self, points: Array) -> Array:
        """Each point's distance to the window's boundary."""

    def embed(self, points: Array) -> Array:
        """The points in Euclidean space, where they already are."""
        return points

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        share = self.volume / np.prod(self.high - self.low)
        found = np.empty((0, self.dim))
        while len(found) < n:
            tried = rng.uniform(
                self.low, self.high, (min(int((n - len(found)) / share) + 16, 2**22), self.dim)
            )
            found = np.concatenate([found, tried[self.contains(tried)]])
        return found[:n]

    def axes(self, size: int) -> list[Array]:
        """Per axis, the midpoints of about `size` near-cubic cells that tile the bounding box."""
        sides = self.high - self.low
        cells = np.ones(self.dim, dtype=int)
        left = float(size)
        for done, axis in enumerate(np.argsort(sides)):
            step = (np.prod(np.sort(sides)[done:]) / left) ** (1 / (self.dim - done))
            cells[axis] = max(1, round(sides[axis] / step))
            left /= cells[axis]
        return [
            low + (np.arange(n) + 0.5) * side / n for low, side, n in zip(self.low, sides, cells, strict=True)
        ]

    def quadrature(self, size: int) -> tuple[Array, Array]:
        points = mesh(self.axes(size))
        points = points[self.contains(points)]
        if len(points) < size / 50:  # a thin region slips through the grid
            points = self.uniform(max(1, size // 4), np.random.default_rng(0))
        return points, np.full(len(points), self.volume / len(points))

    def pairwise(self, first: Array, second: Array) -> Array:
        from scipy.spatial.distance import cdist

        return cdist(first, second)


def mesh(axes: list[Array]) -> Array:
    """Every combination of the axes' values, one a row, the last axis varying fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def vector(name: str, value: object) -> Array:
    """Return finite coordinates as a read-only flat array."""
    try:
        array = np.atleast_1d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} is {value!r}, but must be finite numbers, one for each axis")
    array.flags.writeable = False
    return array


def as_region(window: Window, user: str) -> Region:
    """Refuse a window that is not Euclidean, on behalf of `user`."""
    if not isinstance(window, Region):
        raise InputError(f"{user} needs a box, a disc or a polygon, not {window}")
    return window
