"""The globe, with great-circle distances."""

import numpy as np

from pointproc._support.errors import number
from pointproc._support.types import Array, Json
from pointproc.windows.base import Window

EARTH_RADIUS = 6371.0088  # mean, in km


class Sphere(Window):
    """A whole sphere. A point is (longitude, latitude) in degrees, and distances follow great circles.

    Args:
        radius: By default the Earth's, in km.

    Example:
        >>> round(pp.Sphere().diameter)
        20015
    """

    def __init__(self, radius: float = EARTH_RADIUS) -> None:
        self.radius = number("radius", radius, above=0)
        self.dim = 2
        self.low, self.high = np.full(3, -self.radius), np.full(3, self.radius)  # once embedded
        self.volume = 4 * np.pi * self.radius**2
        self.diameter = np.pi * self.radius

    def embed(self, points: Array) -> Array:
        """The points in 3-D space."""
        longitude, latitude = np.radians(points).T
        ring = np.cos(latitude)
        return self.radius * np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        )

    def arc(self, chord: Array) -> Array:
        """The great-circle length of a straight line between embedded points."""
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1))

    def chord(self, arc: Array) -> Array:
        """The inverse of `arc`."""
        return 2 * self.radius * np.sin(arc / (2 * self.radius))

    def contains(self, points: Array) -> Array:
        return (np.abs(points[:, 1]) <= 90) & np.isfinite(points[:, 0])

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        return np.column_stack([rng.uniform(-180, 180, n), np.degrees(np.arcsin(rng.uniform(-1, 1, n)))])

    def quadrature(self, size: int) -> tuple[Array, Array]:
        turns = np.arange(size) + 0.5  # a Fibonacci spiral
        longitude = 360 * (turns * (np.sqrt(5) - 1) / 2 % 1) - 180
        latitude = np.degrees(np.arcsin(2 * turns / size - 1))
        return np.column_stack([longitude, latitude]), np.full(size, self.volume / size)

    def pairwise(self, first: Array, second: Array) -> Array:
        from scipy.spatial.distance import cdist

        return self.arc(cdist(self.embed(first), self.embed(second)))

    def spec(self) -> Json:
        return {"sphere": {"radius": self.radius}}

    def __repr__(self) -> str:
        return f"Sphere({self.radius})"
