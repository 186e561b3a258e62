"""Windows that belong to one pattern each: framing, inferring, moving and shortening them."""

from collections.abc import Sequence

import numpy as np
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.windows.base import Region, Window, as_region
from pointproc.windows.box import Box
from pointproc.windows.disc import Disc
from pointproc.windows.polygon import Polygon


def frame_of(window: Window | Sequence[Window]) -> Window:
    """A shared window itself, or the least box around a list of them."""
    if isinstance(window, Window):
        return window
    if not isinstance(window, list | tuple) or not window or not all(isinstance(w, Window) for w in window):
        raise InputError(
            f"window is {window!r:.80}, but must be a window such as Box([0, 0], [1, 1]), or a list"
        )
    regions = [as_region(own, "a pattern's own window") for own in window]
    if len({region.dim for region in regions}) > 1:
        raise InputError("the windows differ in their number of dimensions")
    return Box(np.min([own.low for own in regions], axis=0), np.max([own.high for own in regions], axis=0))


def corners_of(windows: Sequence[Window]) -> tuple[Array, Array]:
    """The low and the high corners of own windows, each of shape (windows, dim)."""
    regions = [as_region(window, "a pattern's own window") for window in windows]
    return np.array([region.low for region in regions]), np.array([region.high for region in regions])


def likely_box(points: Array) -> Box:
    """The points' bounding box, widened so that its sides are unbiased if the points are uniform."""
    if len(points) < 2 or not np.ptp(points, axis=0).all():
        raise InputError(f"its {len(points)} point(s) span no box")
    low, high = points.min(axis=0), points.max(axis=0)
    margin = (high - low) / (len(points) - 1)
    return Box(low - margin, high + margin)


def likely_hull(points: Array) -> Region:
    """The convex hull, dilated to the likely true area (Ripley and Rasson 1977). On a line it is the box."""
    if points.shape[1] == 1:
        return likely_box(points)
    if points.shape[1] != 2:
        raise InputError("hulls are for the plane; use boxes")
    hull = shapely.convex_hull(shapely.linestrings(points)) if len(points) > 2 else None
    if hull is None or hull.geom_type != "Polygon":
        raise InputError(f"its {len(points)} point(s) span no area")
    corners = shapely.get_coordinates(hull)[:-1]
    centre = shapely.get_coordinates(hull.centroid)
    growth = 1 / np.sqrt(1 - len(corners) / (len(points) + 1))
    return Polygon(centre + (corners - centre) * growth)


def moved(window: Region, shift: Array) -> Region:
    """The window after a translation."""
    if isinstance(window, Polygon):
        return Polygon(shapely.transform(window.geometry, lambda corners: corners + shift))
    if isinstance(window, Disc):
        return Disc(window.centre + shift, window.radius)
    return Box(window.low + shift, window.high + shift)


def beginning(window: Window, length: float) -> Box:
    """The first `length` of a box along its first axis, or all of it if it is shorter."""
    if not isinstance(window, Box):
        raise InputError(f"only an interval or a box can be cut short, not {window}")
    return Box(window.low, [min(window.low[0] + length, window.high[0]), *window.high[1:]])


def from_time(window: Window, start: float) -> Box:
    """The part of an interval from `start` on."""
    if not isinstance(window, Box) or not window.low[0] <= start < window.high[0]:
        raise InputError(f"{start:g} is not within {window}")
    return Box([start, *window.low[1:]], window.high)
