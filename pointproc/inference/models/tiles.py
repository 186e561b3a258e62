"""Cutting large patterns into tiles, whose simulations are cheap."""

import itertools
from collections.abc import Iterator

import numpy as np
import shapely

from pointproc.patterns import Patterns, offsets_of
from pointproc.windows import Box, Disc, Polygon, Region, Window

_LEAST_FILLED = 0.2  # of a cell: a tile that is smaller is mostly edge, and is left out
_DISC_SEGMENTS = 64  # in a quarter of the circle


def _tiles(window: Region, pieces: float) -> Iterator[Region]:
    """About so many near-cubic parts of the window. In space, only the cells wholly within a round window."""
    sides = window.high - window.low
    cells = [len(axis) for axis in window.axes(int(np.ceil(pieces * sides.prod() / window.volume)))]
    step = sides / cells
    outline = getattr(window, "geometry", None)
    if isinstance(window, Disc) and window.dim == 2:
        outline = shapely.Point(window.centre).buffer(window.radius, quad_segs=_DISC_SEGMENTS)
    for index in itertools.product(*map(range, cells)):
        cell = Box(window.low + step * index, np.minimum(window.low + step * index + step, window.high))
        if outline is None:
            corners = np.array(list(itertools.product(*zip(cell.low, cell.high, strict=True))))
            if window.contains(corners).all():
                yield cell
            continue
        parts = shapely.get_parts(outline.intersection(shapely.box(*cell.low, *cell.high)))
        shape = shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])
        if shape.area >= _LEAST_FILLED * cell.volume:
            yield cell if shape.area > (1 - 1e-9) * cell.volume else Polygon(shape)


def cut_into_tiles(X: Patterns, most: float, size: float) -> Patterns:
    """Windows that hold more than `most` points at the common density become tiles that hold about `size`."""
    density = len(X.points) / X.volumes.sum()
    if not isinstance(X.frame, Region) or density * X.volumes.max() <= most:
        return X
    rows = []
    windows: list[Window] = []
    for position, (points, window) in enumerate(zip(X, X.windows, strict=True)):
        assert isinstance(window, Region)
        count = density * window.volume
        free = np.ones(len(points), dtype=bool)
        for tile in (list(_tiles(window, count / size)) if count > most else []) or [window]:
            inside = np.flatnonzero(free & Box(tile.low, tile.high).contains(points))
            inside = inside[tile.contains(points[inside])]
            free[inside] = False
            rows.append(X.offsets[position] + inside)
            windows.append(tile)
    taken = np.concatenate(rows)
    marks = None if X.marks is None else X.marks.take(taken)
    return Patterns(X.points[taken], offsets_of([len(part) for part in rows]), windows, marks)
