"""What a reader should know of the points themselves, before trusting a test of them."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere

_LEAST_FOR_OUTLINE = 50
_MOST_FOR_OUTLINE = 20_000
_VOID_SPACINGS = 1.5  # the radius of a void, where the points are sparse
_SPARSE = 0.95  # the quantile of the local spacing that stands for that
_MOST_UNEVEN = 1.6  # times its median; Poisson points give 1.35, and clusters have voids of their own
_NEIGHBOUR = 8  # whose distance gives the spacing where the points are
_LEAST_VOID = 0.1  # of the hull
_LEAST_CONNECTED = 0.9  # of the points, or else the voids are those between clusters


def _repeats(X: Patterns) -> int:
    """How many points lie exactly on an earlier one of their pattern and type."""
    rows = np.column_stack([X.owners, X.points, *X.named_marks.as_numbers()])
    return len(rows) - len(np.unique(rows, axis=0))


def _bays(points: Array) -> float:
    """The share of the convex hull that lies outside the outline of points which hang together; or else 0."""
    points = np.unique(points[:: 1 + len(points) // _MOST_FOR_OUTLINE], axis=0)
    if len(points) < _LEAST_FOR_OUTLINE:
        return 0.0
    points = points - points.min(axis=0)
    hull = shapely.convex_hull(shapely.multipoints(points))
    distances = KDTree(points).query(points, _NEIGHBOUR + 1)[0][:, -1]
    if np.quantile(distances, _SPARSE) > _MOST_UNEVEN * np.median(distances):
        return 0.0
    reach = _VOID_SPACINGS * np.quantile(distances, _SPARSE) * np.sqrt(np.pi / _NEIGHBOUR)
    # The triangles whose sides are all short cover the outline, as in an alpha shape.
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(points)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    short = np.linalg.norm(np.diff(corners, axis=1), axis=2).max(axis=1) <= 2 * reach
    if not short.any():
        return 0.0
    pieces = shapely.get_parts(shapely.coverage_union_all(triangles[short]))
    main = pieces[shapely.area(pieces).argmax()]
    if shapely.intersects_xy(main, *points.T).mean() < _LEAST_CONNECTED:
        return 0.0
    return float(1 - main.area / hull.area)


def remarks_on(X: Patterns, steps: Array, inferred: bool) -> list[str]:
    """Sentences on repeated points, and on a window that the points may not fill."""
    remarks = []
    if repeats := _repeats(X):
        cause = (
            "Rounding can do that, and was allowed for."
            if steps.all()
            else "That reads as clustering; remove any that are duplicated records."
        )
        remarks.append(f"{repeats:,} point(s) repeat another's place exactly. {cause}")
    if type(X.frame) is Sphere:
        remarks.append("The whole globe is taken as observed; if it was not, give the window.")
    in_plane = isinstance(X.frame, Region) and X.frame.dim == 2
    if inferred and in_plane and len(X) == 1 and (share := _bays(X[0])) >= _LEAST_VOID:
        remarks.append(
            f"The outline is not convex: {share:.0%} of the points' hull is bays or holes. If those were not "
            "surveyed they read as clustering; give the true window."
        )
    return remarks
