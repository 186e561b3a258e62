"""From a table's coordinates to points in a window: outliers, degrees, and the window itself."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pointproc._types import Array
from pointproc.errors import InputError, located
from pointproc.storage.tables.header import LATITUDE, LONGITUDE, fold
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.sources import read_json
from pointproc.windows import Box, Disc, Polygon, Sphere, Window, build_window
from pointproc.windows.projection import central_point, project

_LOCAL_KM = 1000  # the projection then bends distances by 0.3% at most
_TAIL = 0.005
_SPANS = 3  # of the bulk
OUTSIDE, FAR = "outside the window", "far from the rest (--keep-outliers keeps them)"


@dataclass(frozen=True)
class Placed:
    """Points in their window, and a mask of those `outside` it, with the `reason`."""

    points: Array
    window: Window
    space: str
    centre: tuple[float, float] | None
    outside: Array
    reason: str
    notes: list[Note]


def ordered_coordinates(names: list[str], space: str) -> tuple[list[str], bool]:
    """The columns with longitude before latitude, and whether they are geographic."""
    if space != "plane" and len(names) > 1:
        for first, second in (names[:2], names[1::-1]):
            if LONGITUDE.fullmatch(fold(first)) and LATITUDE.fullmatch(fold(second)):
                return [first, second, *names[2:]], True
    if space in ("local", "sphere") and len(names) < 2:
        raise InputError(f"--space {space} needs two coordinates: longitude, then latitude")
    return names, space in ("local", "sphere")


def read_window(given: Any) -> Window:
    """A window from an object, a spec, a GeoJSON file, ``LOW:HIGH,…``, ``disc:X,Y,R`` or ``sphere``."""
    if isinstance(given, Window):
        return given
    if not isinstance(given, str | os.PathLike):
        return build_window(given) if isinstance(given, dict) and "type" not in given else Polygon(given)
    text = os.fspath(given)
    with located(f"--window {text}"):
        if Path(text).is_file():
            return Polygon(read_json(Path(text)))
        if text == "sphere":
            return Sphere()
        try:
            figures = [float(part) for part in text.removeprefix("disc:").replace(":", ",").split(",")]
        except ValueError:
            raise InputError(
                "no such file; a window is LOW:HIGH for each axis, disc:X,Y,R, sphere, or a GeoJSON file"
            ) from None
        return (
            Disc(figures[:-1], figures[-1]) if text.startswith("disc:") else Box(figures[::2], figures[1::2])
        )


def far_from_the_rest(points: Array) -> Array:
    """The points that lie more than three spans beyond the central 99% on some axis."""
    far = np.zeros(len(points), dtype=bool)
    for column in points.T if len(points) >= 50 else ():
        tail = int(np.ceil(_TAIL * len(column)))
        low, high = np.partition(column, [tail, -1 - tail])[[tail, -1 - tail]]
        if high > low:
            far |= (column < low - _SPANS * (high - low)) | (column > high + _SPANS * (high - low))
    return far


def projected(window: Window, centre: tuple[float, float]) -> Window:
    """A window given in degrees (a disc's radius in km), on the local plane."""
    import shapely

    if window.dim != 2:
        raise InputError("a window for longitude and latitude has two axes")
    if isinstance(window, Disc):
        return Disc(project(window.centre[None], centre)[0], window.radius)
    assert isinstance(window, Box | Polygon)
    shape = window.geometry if isinstance(window, Polygon) else shapely.box(*window.low, *window.high)
    return Polygon(
        shapely.transform(shapely.segmentize(shape, window.diameter / 64), lambda p: project(p, centre))
    )


def _is_local(points: Array, centre: tuple[float, float]) -> bool:
    sample = points[:: max(1, len(points) // 100_000), :2]
    return bool(
        np.quantile(Sphere().pairwise(sample, np.array([centre])), 1 - _TAIL, method="lower") < _LOCAL_KM
    )


def place(points: Array, names: list[str], geographic: bool, options: Options) -> Placed:
    """Settle the space and the window. With `options.centre`, a given window is on the plane already."""
    window = None if options.window is None else read_window(options.window)
    space, centre, notes = "plane", options.centre, []
    if isinstance(window, Sphere):
        space = "sphere"
    elif geographic:
        centre = centre or (central_point(points[:, :2]) if len(points) else (0.0, 0.0))
        local = (
            options.space == "local"
            or window is not None
            or (options.space == "auto" and _is_local(points, centre))
        )
        space = "local" if local else "sphere"
    if space == "sphere":
        window, centre = window or Sphere(), None
        notes.append(Note("space: the globe, with great-circle distances in km"))
    elif space == "local":
        assert centre is not None
        points[:, :2] = project(points[:, :2], centre)
        window = window if window is None or options.centre else projected(window, centre)
        notes.append(Note(f"space: km east and north of longitude {centre[0]:.4f}, latitude {centre[1]:.4f}"))
    if window is not None:
        if window.dim != points.shape[1]:
            raise InputError(
                f"the window is {window.dim}-dimensional, but the coordinates are {', '.join(names)}"
            )
        return Placed(points, window, space, centre, ~window.contains(points), OUTSIDE, notes)
    if options.own_windows is not None:  # this box only holds the points until they get their own windows
        holding = Box(points.min(axis=0) - 1, points.max(axis=0) + 1)
        return Placed(points, holding, space, centre, np.zeros(len(points), dtype=bool), OUTSIDE, notes)
    far = np.zeros(len(points), dtype=bool) if options.keep_outliers else far_from_the_rest(points)
    low, high = (np.array([extreme(column[~far]) for column in points.T]) for extreme in (np.min, np.max))
    if (low == high).any():
        flat = names[np.argmax(low == high)]
        raise InputError(
            f"{flat} never varies, so no window can be inferred; give --window or other --coords"
        )
    sides = " × ".join(f"[{a:.6g}, {b:.6g}]" for a, b in zip(low, high, strict=True))
    notes.append(Note(f"window inferred from the points: {sides}; --window sets it", Topic.INFERRED_WINDOW))
    return Placed(points, Box(low, high), space, centre, far, FAR, notes)
