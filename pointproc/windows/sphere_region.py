"""A part of the globe that is too wide for a plane."""

from typing import Any

import numpy as np
import shapely

from pointproc._support.types import Array, Json
from pointproc.windows.polygon import Polygon
from pointproc.windows.sphere import Sphere


class SphereRegion(Sphere):
    """The part of the Earth within a polygon, whose edges are straight in longitude and latitude."""

    def __init__(self, shape: Any) -> None:
        super().__init__()
        self.outline = Polygon(shape)
        self.geometry = self.outline.geometry
        self.flat = Polygon(shapely.transform(shapely.segmentize(self.geometry, 0.25), self._equal_area))
        self.volume = self.flat.volume

    def _equal_area(self, points: Array) -> Array:
        return self.radius * np.column_stack([np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))])

    def _in_degrees(self, places: Array) -> Array:
        return np.degrees(
            np.column_stack([places[:, 0] / self.radius, np.arcsin(places[:, 1] / self.radius)])
        )

    def _unwrapped(self, points: Array) -> Array:
        """The points, with longitudes from the outline's western end on."""
        turns = np.floor((points[:, 0] - self.outline.low[0]) / 360)
        return np.column_stack([points[:, 0] - 360 * turns, points[:, 1]])

    def flatten(self, points: Array) -> Array:
        """The points in `flat`, the region in Lambert's cylindrical equal-area projection."""
        return self._equal_area(self._unwrapped(points))

    def contains(self, points: Array) -> Array:
        return self.outline.contains(self._unwrapped(points))

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        return self._in_degrees(self.flat.uniform(n, rng))

    def quadrature(self, size: int) -> tuple[Array, Array]:
        places, weights = self.flat.quadrature(size)
        return self._in_degrees(places), weights

    def spec(self) -> Json:
        return {"sphere-region": {"shape": self.outline.spec()["polygon"]}}

    def __repr__(self) -> str:
        return f"SphereRegion({self.volume:.3g} km²)"
