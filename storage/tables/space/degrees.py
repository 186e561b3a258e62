"""Longitudes and latitudes: on a local plane if they are near one place, and otherwise on the globe."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.space.outliers import TAIL, extent
from pointproc.windows import Box, Disc, Polygon, Sphere, SphereRegion, Window
from pointproc.windows.projection import central_point, project
from pointproc.windows.sphere import EARTH_RADIUS

Centre = tuple[float, float]
_LOCAL_KM = 1000  # the projection then bends distances by 0.3% at most
_WIDEST_KM = 4000  # and within a window by 5%
_CAP_PARALLELS = 720  # at which a wide disc's outline has corners


class Mapped(NamedTuple):
    """Points about a `centre` in km, or with none in degrees; and a mask of those `inside` any window."""

    points: Array
    window: Window | None
    centre: Centre | None
    inside: Array | None


def could_be_degrees(points: Array) -> bool:
    """Whether unnamed coordinates lie as those of a place would: in range, and well away from 0."""
    if points.shape[1] != 2 or not len(points):
        return False
    low, high = extent(points)
    in_range = (np.maximum(-low, high) <= [180, 90]).all()
    return bool(in_range and (np.maximum(low, -high) > (high - low) / 2).any() and (points[:100] % 1).any())


def _shape(window: Window) -> Any:
    if window.dim != 2:
        raise InputError("a window for longitude and latitude has two axes")
    assert isinstance(window, Box | Polygon)
    if max(-window.low[1], window.high[1]) > 90 or window.high[0] - window.low[0] > 360:
        raise InputError(
            f"the points are in degrees, but the window runs from {window.low.tolist()} "
            f"to {window.high.tolist()}; give longitudes, then latitudes"
        )
    return window.geometry if isinstance(window, Polygon) else shapely.box(*window.low, *window.high)


def _project(points: Array, centre: Centre, radius: float) -> Array:
    """To km on a body of any radius."""
    return project(points, centre) * (radius / EARTH_RADIUS)


def projected(window: Window, centre: Centre, radius: float) -> Polygon | Disc:
    """A window given in degrees (a disc's radius in km), on the local plane. Parts cut at 180° are joined."""
    if isinstance(window, Disc) and window.dim == 2:
        return Disc(_project(window.centre[None], centre, radius)[0], window.radius)
    shape = _shape(window)
    if np.ptp(shape.bounds[::2]) > 180:
        turns = [
            (part, 360 * round((centre[0] - part.centroid.x) / 360)) for part in shapely.get_parts(shape)
        ]
        shape = shapely.union_all(
            [shapely.transform(part, lambda p, by=by: p + np.array([by, 0])) for part, by in turns]
        )
        window = Polygon(shape)
    return Polygon(
        shapely.transform(
            shapely.segmentize(shape, window.diameter / 64), lambda p: _project(p, centre, radius)
        )
    )


def _reach(points: Array, centre: Centre, share: float) -> float:
    """The km within which that share of the points lie."""
    sample = points[:: max(1, len(points) // 100_000), :2]
    return float(np.quantile(Sphere().pairwise(sample, np.array([centre])), share, method="lower"))


def _on_plane(points: Array, centre: Centre, radius: float) -> Array:
    points[:, :2] = _project(points[:, :2], centre, radius)
    return points


def _on_globe(points: Array, window: Sphere) -> Mapped:
    points[:, 0] -= 360 * np.floor((points[:, 0] + 180) / 360)
    return Mapped(points, window, None, window.contains(points))


def _widest(space: str) -> float:
    """How far from its centre a window on the local plane may reach, in km on the Earth."""
    return np.pi / 2 * EARTH_RADIUS if space == "local" else _WIDEST_KM


def _outline_if_wide(disc: Disc, space: str, centre: Centre, radius: float) -> Window:
    """A disc that is too wide for the local plane becomes its cap of the globe, as a polygon in degrees."""
    if disc.dim == 2 and abs(disc.centre[1]) > 90:
        raise InputError(f"the disc's centre is {disc.centre.tolist()}; give longitude, then latitude")
    angle = min(disc.radius / radius, np.pi)
    if disc.dim != 2 or _reach(disc.centre[None], centre, 1) + angle * EARTH_RADIUS <= _widest(space):
        return disc
    middle = np.radians(disc.centre[1])
    south, north = max(middle - angle, -np.pi / 2), min(middle + angle, np.pi / 2)
    latitudes = south + (north - south) * np.sin(np.linspace(0, np.pi / 2, _CAP_PARALLELS)) ** 2
    cosines = (np.cos(angle) - np.sin(latitudes) * np.sin(middle)) / (np.cos(latitudes) * np.cos(middle))
    half_widths = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    east, west = (
        np.column_stack([disc.centre[0] + side * half_widths, np.degrees(latitudes)]) for side in (1, -1)
    )
    return Polygon(shapely.Polygon(np.vstack([east, west[::-1]])).buffer(0))


def _in_region(points: Array, window: Window, space: str, centre: Centre, radius: float) -> Mapped:
    """Membership is tested in degrees, and the plane is used only if the whole window is near its centre."""
    region = SphereRegion(_shape(window))
    inside = region.contains(points)
    outline = shapely.get_coordinates(shapely.segmentize(region.geometry, 2))
    if _reach(outline, centre, 1) > _LOCAL_KM and inside.mean() < 0.5:
        centre = central_point(region.quadrature(500)[0])
    encircles = max(np.ptp(part.bounds[::2]) for part in shapely.get_parts(region.geometry)) > 180
    if (
        space == "sphere"
        or encircles
        or np.abs(outline[:, 1]).max() >= 90
        or _reach(outline, centre, 1) > _widest(space)
    ):
        if space == "local":
            raise InputError("the window is too wide for a local plane; leave out --space local")
        if radius != region.radius:
            raise InputError("so wide a window is possible only on the Earth; leave out --window")
        return _on_globe(points, region)
    flat = projected(window, centre, radius)
    points = _on_plane(points, centre, radius)
    assert isinstance(flat, Polygon)
    if len(grazing := points[inside & ~flat.contains(points)]):  # the outline's chords cut them off
        margin = 1.1 * flat.edge_distance(grazing).max() + 1e-9
        flat = Polygon(flat.geometry.buffer(margin, join_style="mitre"))
    return Mapped(points, flat, centre, inside)


def map_degrees(
    points: Array, window: Window | None, space: str, centre: Centre | None, radius: float
) -> Mapped:
    """With a `centre`, a given window is on the plane already."""
    if isinstance(window, Sphere):
        return _on_globe(points, Sphere(radius) if window == Sphere() else window)
    middle = centre or (central_point(points[:, :2]) if len(points) else (0.0, 0.0))
    if window is None:
        local = space == "local" or (space == "auto" and _reach(points, middle, 1 - TAIL) < _LOCAL_KM)
        if not local:
            return _on_globe(points, Sphere(radius))
        return Mapped(_on_plane(points, middle, radius), None, middle, None)
    if centre is None and isinstance(window, Disc):
        window = _outline_if_wide(window, space, middle, radius)
    if centre is None and not isinstance(window, Disc):
        return _in_region(points, window, space, middle, radius)
    flat = window if centre else projected(window, middle, radius)
    points = _on_plane(points, middle, radius)
    return Mapped(points, flat, middle, flat.contains(points))
