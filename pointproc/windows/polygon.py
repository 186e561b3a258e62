"""Polygons, with holes and in several pieces."""

import functools
import json
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json
from pointproc.windows.base import Region

_SPARSE = 0.01  # below this fullness, too few points in the bounding box would hit the polygon


class Polygon(Region):
    """A planar window, perhaps with holes and in several pieces.

    Args:
        shape: Vertices, shape (n, 2); a Shapely geometry; or parsed GeoJSON, whose features are united.

    Example:
        >>> pp.Polygon([(0, 0), (2, 0), (0, 2)]) == pp.Polygon([(2, 0), (0, 2), (0, 0)])
        True
    """

    def __init__(self, shape: Any) -> None:
        try:
            geometry = _geometry(shape)
        except (shapely.errors.ShapelyError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"cannot read the polygon: {error}") from None
        if geometry.geom_type not in ("Polygon", "MultiPolygon") or geometry.is_empty:
            raise InputError(f"a window needs a polygon with some area, not a {geometry.geom_type}")
        if not geometry.is_valid:
            raise InputError(f"the polygon is not valid: {shapely.is_valid_reason(geometry)}")
        self.geometry = shapely.force_2d(geometry)
        shapely.prepare(self.geometry)
        self.dim = 2
        self.low, self.high = np.reshape(geometry.bounds, (2, 2))
        self.volume = float(geometry.area)
        hull = shapely.get_coordinates(geometry.convex_hull)
        self.diameter = max(float(np.linalg.norm(hull - corner, axis=1).max()) for corner in hull)

    def contains(self, points: Array) -> Array:
        return shapely.intersects_xy(self.geometry, points[:, 0], points[:, 1])

    @property
    def fullness(self) -> float:
        """The share of its bounding box that it covers."""
        return self.volume / float(np.prod(self.high - self.low))

    @functools.cached_property
    def _triangles(self) -> tuple[Array, Array]:
        """Their corners, shape (triangles, 3, 2), and their shares of the area."""
        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(self.geometry))
        areas = shapely.area(parts)
        return shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3], areas / areas.sum()

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        if self.fullness >= _SPARSE:
            return super().uniform(n, rng)
        corners, shares = self._triangles
        return np.einsum(
            "nk,nkd->nd", rng.dirichlet(np.ones(3), n), corners[rng.choice(len(shares), n, p=shares)]
        )

    def edge_distance(self, points: Array) -> Array:
        return shapely.distance(self.geometry.boundary, shapely.points(points))

    def spec(self) -> Json:
        return {"polygon": json.loads(json.dumps(shapely.geometry.mapping(self.geometry)))}

    @functools.cached_property
    def _identity(self) -> object:
        """The same whichever vertex the outline starts from, and whichever way it runs."""
        parts = shapely.get_parts(shapely.simplify(self.geometry, 0))
        return shapely.normalize(shapely.MultiPolygon(list(parts))).wkb

    def __repr__(self) -> str:
        return f"Polygon({shapely.get_num_coordinates(self.geometry)} vertices, area {self.volume:g})"


def _geometry(shape: Any) -> shapely.Geometry:
    if isinstance(shape, shapely.Geometry):
        return shape
    if not isinstance(shape, dict):
        return shapely.Polygon(shape)
    if shape.get("type") == "FeatureCollection":
        return shapely.union_all([_geometry(feature) for feature in shape["features"]])
    return shapely.geometry.shape(shape)
