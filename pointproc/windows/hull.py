"""The convex hull of some points in space."""

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json
from pointproc.windows.base import Region


class Hull(Region):
    """The least convex solid around the `points`; `corners` are the positions of those that span it."""

    def __init__(self, points: ArrayLike) -> None:
        from scipy.spatial import ConvexHull, QhullError

        given = np.asarray(points, dtype=float)
        self.dim = given.shape[1]
        self.low = given.min(axis=0)
        self.high = given.max(axis=0)
        try:
            hull = ConvexHull(given - self.low)
        except QhullError:
            raise InputError("the points lie in a plane, so they show no window; give one") from None
        self.corners = hull.vertices
        self._vertices = given[hull.vertices]
        self._faces = hull.equations
        self.volume, self.diameter = (
            float(hull.volume),
            float(self.pairwise(self._vertices, self._vertices).max()),
        )

    def _height(self, points: Array) -> Array:
        """How far each point lies beyond the nearest face's plane; negative inside."""
        parts = np.array_split(points - self.low, 1 + len(points) // 2048)
        return np.concatenate([(p @ self._faces[:, :-1].T + self._faces[:, -1]).max(axis=1) for p in parts])

    def contains(self, points: Array) -> Array:
        return self._height(points) <= 1e-12 * self.diameter

    def edge_distance(self, points: Array) -> Array:
        return np.abs(self._height(points))

    def spec(self) -> Json:
        return {"hull": {"points": self._vertices.tolist()}}

    def __repr__(self) -> str:
        return f"Hull({len(self._vertices)} vertices, volume {self.volume:g})"
