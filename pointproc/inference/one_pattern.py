"""One observed pattern and its window, made ready for fitting or testing."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import ConvexHull, QhullError

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.patterns import Patterns, as_points
from pointproc.preparation.resolution import GridSearch, describe_steps
from pointproc.windows import Box, Hull, Polygon, Region, Window
from pointproc.windows.base import as_region, mesh, vector

_EPOCH = np.datetime64("1970-01-01")
_RASTER = 48
_LEAST_FOR_SOLID = 30  # of fewer points in space, nearly all span the hull


class OnePattern(NamedTuple):
    """Points in a window. Dates have become days since 1970-01-01.

    Attributes:
        steps: The resolution of each axis, if the points were spread over its cells.
    """

    points: Array
    window: Region
    inferred: bool
    dated: bool
    steps: Array | None = None

    def place(self) -> str:
        """The window in a few words."""
        window = self.window
        if self.dated:
            return f"{as_date(window.low[0])} to {as_date(window.high[0])}"
        if isinstance(window, Box):
            return " × ".join(f"[{a:.8g}, {b:.8g}]" for a, b in zip(window.low, window.high, strict=True))
        return f"a {type(window).__name__.lower()} of size {window.volume:.5g}"

    def describe(self) -> str:
        """A sentence on the number of points and the window."""
        place = self.place()
        source = ", a window inferred from the points" if self.inferred else ""
        text = f"{len(self.points):,} {'dates' if self.dated else 'points'} in {place}{source}."
        if self.steps is None:
            return text
        steps = describe_steps(self.steps, " day(s)" if self.dated else "")
        return f"{text}\nThey were recorded in {steps}, so each was spread at random within its step."

    def to_dict(self) -> dict[str, Any]:
        return {
            "points": len(self.points),
            "window": self.window.spec(),
            "window_inferred": self.inferred,
            "unit": "days since 1970-01-01" if self.dated else None,
            "resolution": self.steps,
        }


def observe(points: Any, window: Any, least: int, user: str) -> OnePattern:
    """Check one pattern, and infer its window if none is given. Two dates can stand for a window."""
    if isinstance(points, Patterns):
        if len(points) != 1:
            raise InputError(f"{user} takes one pattern, not {len(points)}; pass X[i] and X.window")
        points, window = points[0], window or points.windows[0]
    values, dated = _in_days(points)
    if dated and window is not None and not isinstance(window, Window):
        ends, _ = _in_days(window)
        if ends.shape != (2,):
            raise InputError(f"window is {window!r}, but for dates must be the first and the last day")
        window = Box(ends[:1], ends[1:])
    region = None if window is None else as_region(window, user)
    array = as_points(values, region.dim if region else values.shape[1] if values.ndim == 2 else 1)
    if dated and array.shape[1] != 1:
        raise InputError(f"the dates have shape {array.shape}, but must be a single column")
    if len(array) < least:
        raise InputError(f"{user} needs at least {least} points, but the pattern has {len(array)}")
    if region is None:
        return OnePattern(array, infer_window(array), True, dated)
    for point in array[~region.contains(array)][:1]:
        raise InputError(f"{point.tolist()} lies outside {region}; widen the window or leave it out")
    return OnePattern(array, region, False, dated)


def recorded_steps(observed: OnePattern, resolution: Any) -> Array:
    """Each axis's resolution, as given or else as the points show it; 0 where it is too fine to matter."""
    window = observed.window
    if resolution is None:
        return GridSearch().coarse_steps(observed.points, window.volume)
    steps = given_steps(resolution, window.dim)
    return np.where(steps >= GridSearch().negligible_step(observed.points, window.volume), steps, 0)


def given_steps(resolution: Any, dim: int) -> Array:
    """A resolution that the user gave, as a step for each axis."""
    steps = vector("resolution", resolution)
    if len(steps) not in (1, dim) or steps.min() < 0:
        raise InputError(
            f"resolution is {resolution!r}, but must be a step of 0 or more, or one for each axis"
        )
    return np.broadcast_to(steps, dim)


def _in_days(values: Any) -> tuple[Array, bool]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("points must be an array of shape (n, d), but its rows differ in length") from None
    if array.dtype == object and array.size and all(isinstance(item, datetime.date) for item in array.flat):
        array = array.astype("datetime64[us]")
    if array.dtype.kind != "M":
        return array, False
    if np.isnat(array).any():
        raise InputError("a date is missing (NaT); leave it out")
    return (array.astype("datetime64[us]") - _EPOCH) / np.timedelta64(1, "D"), True


def as_dates(days: Array) -> Array:
    """Days since 1970-01-01 as dates and times."""
    return np.rint(days * 86_400e6).astype(np.int64).astype("datetime64[us]")


def as_date(days: float) -> str:
    """The date that is `days` after 1970-01-01."""
    return str(_EPOCH + np.timedelta64(int(np.floor(days)), "D"))


def enclose(points: Array) -> tuple[Region, Array]:
    """The convex hull, or for few points in space or past three axes the bounding box; and the positions of
    the points that span it.

    If the points are uniform in some window of that kind, the others are exactly uniform in this one.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    if (low == high).any():
        raise InputError("the points do not vary along some axis, so they show no window; give one")
    if points.shape[1] == 3 and len(points) >= _LEAST_FOR_SOLID:
        solid = Hull(points)
        return solid, solid.corners
    if points.shape[1] != 2:
        return Box(low, high), np.union1d(points.argmin(axis=0), points.argmax(axis=0))
    try:
        corners = ConvexHull(points - low).vertices
    except QhullError:
        raise InputError("the points lie on a line, so they show no window; give one") from None
    return Polygon(points[corners]), corners


def infer_window(points: Array) -> Region:
    """The bounding box, or the convex hull where that is far smaller, widened to the likely true size.

    The hull is dilated as by Ripley and Rasson (1977).
    """
    n, (hull, corners) = len(points), enclose(points)
    sides = hull.high - hull.low
    # Uniform points leave a share of about 8 log(n) / 3n of their box outside their hull.
    if isinstance(hull, Polygon) and 1 - hull.volume / sides.prod() > 4.5 * np.log(n) / n + 0.01:
        centre = shapely.get_coordinates(hull.geometry.centroid)
        return Polygon(centre + (points[corners] - centre) / np.sqrt(1 - min(len(corners) / n, 0.5)))
    return Box(hull.low - sides / (n - 1), hull.high + sides / (n - 1))


def without_stragglers(points: Array) -> Array:
    """The points, less a few at either end of an axis that a wide void cuts off from the rest."""
    n, dim = points.shape
    few = n // 20
    ordered = np.sort(points, axis=0)
    spacing = (np.prod((ordered[-1 - few] - ordered[few]) / 0.9) / n) ** (1 / dim)
    if not spacing:
        return points
    wide = spacing * (5 + np.log(np.arange(1, few + 1)))
    kept = np.ones(n, dtype=bool)
    for axis in range(dim):
        for values, sign in ((ordered[: few + 1, axis], 1), (-ordered[: -few - 2 : -1, axis], -1)):
            for last in np.flatnonzero(np.diff(values) > wide)[-1:]:
                kept &= sign * points[:, axis] > values[last]
    return points[kept]


def inner_box(window: Region) -> Box:
    """The window if it is a box, or else about the largest box within it."""
    if isinstance(window, Box) or window.dim == 1:
        return Box(window.low, window.high)
    xs, ys = (np.linspace(a, b, _RASTER) for a, b in zip(window.low, window.high, strict=True))
    inside = window.contains(mesh([xs, ys])).reshape(_RASTER, _RASTER)
    best = 0
    corners = (0, 0, 0, 0)
    columns = np.arange(_RASTER)
    for first in range(_RASTER):
        clear = np.logical_and.accumulate(inside[first:], axis=0)
        widths = columns - np.maximum.accumulate(np.where(clear, 0, columns + 1), axis=1)
        areas = widths * np.arange(len(clear))[:, None]
        height, last = divmod(int(areas.argmax()), _RASTER)
        if areas[height, last] > best:
            best = areas[height, last]
            corners = (first, first + height, last - widths[height, last], last)
    if not best:
        raise InputError(f"{window} is too thin to hold a box; rotate the coordinates to lie along it")
    return Box([xs[corners[0]], ys[corners[2]]], [xs[corners[1]], ys[corners[3]]])


def plain(value: Any) -> Any:
    """`value` as JSON can hold it: arrays become lists, and what is not finite becomes None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
