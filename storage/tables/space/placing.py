"""From a table's coordinates to points in a window."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.preparation.resolution import recording_step
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.space.degrees import Mapped, could_be_degrees, map_degrees
from pointproc.storage.tables.space.outliers import FAR, extent, far_from_the_rest
from pointproc.windows import Box, Sphere, Window

OUTSIDE = "outside the window"


@dataclass(frozen=True)
class Placed:
    """Points in their window, and a mask of those `outside` it, with the `reason`.

    Attributes:
        resolution: For projected degrees, the km to which each axis was rounded.
    """

    points: Array
    window: Window
    space: str
    centre: tuple[float, float] | None
    outside: Array
    reason: str
    resolution: Array | None


def show_box(low: Array, high: Array) -> str:
    return " × ".join(f"[{a:.8g}, {b:.8g}]" for a, b in zip(low, high, strict=True))


def _space_notes(mapped: Mapped, geographic: bool, undeclared: bool) -> list[Note]:
    if isinstance(mapped.window, Sphere):
        return [Note("space: the globe, with great-circle distances in km")]
    if geographic and mapped.centre:
        return [Note("space: km east and north of longitude {:.4f}, latitude {:.4f}".format(*mapped.centre))]
    text = "the coordinates were read as a plane; if they are longitude and latitude, give --space local"
    return [Note(text, Topic.WARNING)] if undeclared and could_be_degrees(mapped.points) else []


def _inferred(points: Array, names: list[str], options: Options) -> tuple[Box, Array]:
    """The bounding box, and the points that are too far from the rest to count."""
    if options.own_windows is not None:  # this box only holds the points until they get their own windows
        low, high = extent(points)
        return Box(low - 1, high + 1), np.zeros(len(points), dtype=bool)
    far = np.zeros(len(points), dtype=bool) if options.keep_outliers else far_from_the_rest(points)
    low, high = extent(points[~far] if far.any() else points)
    if (low == high).any():
        flat = names[np.argmax(low == high)]
        raise InputError(
            f"{flat} never varies, so no window can be inferred; give --window or other --coords"
        )
    return Box(low, high), far


def place(
    points: Array,
    window: Window | None,
    options: Options,
    degrees: bool | None,
    radius: float,
    notes: list[Note],
) -> Placed:
    """Settle the space and the window. `degrees` is None if nothing says whether the points are in them."""
    names = list(options.coords)
    if window is not None and window.dim != points.shape[1]:
        raise InputError(
            f"the window is {window.dim}-dimensional, but the coordinates are {', '.join(names)}"
        )
    steps = None
    if degrees or isinstance(window, Sphere):
        steps = np.array([recording_step(column) for column in points.T])
        mapped = map_degrees(points, window, options.space, options.centre, radius)
    else:
        mapped = Mapped(points, window, options.centre, None if window is None else window.contains(points))
    space = "sphere" if isinstance(mapped.window, Sphere) else "local" if degrees else "plane"
    notes += _space_notes(mapped, bool(degrees), degrees is None and options.space == "auto")
    if steps is not None and mapped.centre:
        steps[:2] = np.radians(steps[:2]) * radius * [np.cos(np.radians(mapped.centre[1])), 1]
    steps = steps if mapped.centre else None
    if mapped.window is not None and mapped.inside is not None:
        return Placed(mapped.points, mapped.window, space, mapped.centre, ~mapped.inside, OUTSIDE, steps)
    box, far = _inferred(mapped.points, names, options)
    if options.own_windows is None:
        text = f"window inferred from the points: {show_box(box.low, box.high)}; --window sets it"
        notes.append(Note(text, Topic.INFERRED_WINDOW))
    return Placed(mapped.points, box, space, mapped.centre, far, FAR, steps)
