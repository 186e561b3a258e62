"""Reading a shared window: from text, an object, or a file of polygons."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from pointproc._support.errors import InputError, located
from pointproc.storage.tables.columns.table import Hints
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.geojson import features_of
from pointproc.storage.tables.formats.gis import is_geopandas
from pointproc.storage.tables.formats.opening import open_source
from pointproc.windows import Box, Disc, Polygon, Sphere, Window, build_window

_MOST_MENDED = 0.05  # of an outline's area


def _polygons(shape: Any) -> list[Any]:
    if shape is None or shape.geom_type not in ("Polygon", "MultiPolygon", "GeometryCollection"):
        return []
    return [shape] if shape.geom_type == "Polygon" else [p for part in shape.geoms for p in _polygons(part)]


def _mended(polygon: Any) -> Any:
    """An outline drawn by hand may cross itself in a small loop. One that is badly tangled stays as it is."""
    if polygon.is_valid:
        return polygon
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if abs(mended.area - polygon.area) > _MOST_MENDED * mended.area:
        raise InputError(f"the polygon is not valid: {shapely.is_valid_reason(polygon)}")
    return mended


def united(shapes: Any) -> Polygon:
    """The window that some geometries' polygons cover between them."""
    polygons = [_mended(polygon) for shape in shapes for polygon in _polygons(shape)]
    if not polygons:
        raise InputError("a window needs a polygon with some area, but there is none")
    return Polygon(polygons[0] if len(polygons) == 1 else shapely.union_all(polygons))


def _from_features(source: Any, crs: Any) -> Polygon:
    found = features_of(source) if isinstance(source, dict) else open_source(source, Hints(), "Polygon")
    if not isinstance(found, FeatureCollection):
        raise InputError("this file holds no polygons; use GeoJSON, a GeoPackage or a shapefile")
    return united(found.shapes_in(crs))


def _from_text(text: str, geographic: bool) -> Window:
    if text == "sphere":
        return Sphere()
    try:
        figures = np.array(text.removeprefix("disc:").replace(":", ",").split(","), dtype=float)
    except ValueError:
        raise InputError(
            "no such file; a window is LOW:HIGH for each axis, disc:X,Y,R, sphere, or a file of polygons"
        ) from None
    if text.startswith("disc:"):
        return Disc(figures[:-1], float(figures[-1]))
    if geographic and len(figures) > 1 and figures[0] > figures[1]:  # eastwards across the date line
        figures[1] += 360
    return Box(figures[::2], figures[1::2])


def span_of(given: Any) -> tuple[float, float] | None:
    """The ends of a given window, if it is an interval."""
    is_text = isinstance(given, str) and re.fullmatch(r"[-+\d.eE ]+[:,][-+\d.eE ]+", given)
    if not (is_text or isinstance(given, Box) or (isinstance(given, dict) and "box" in given)):
        return None
    window = read_window(given, False, None)
    return (
        (float(window.low[0]), float(window.high[0])) if isinstance(window, Box) and window.dim == 1 else None
    )


def read_window(given: Any, geographic: bool, crs: Any) -> Window:
    """Polygons that declare a coordinate system are brought into the points' `crs`, if that is known."""
    if isinstance(given, Window):
        return given
    if isinstance(given, dict) and "type" not in given:
        return build_window(given)
    if isinstance(given, shapely.Geometry):
        return united([given])
    if isinstance(given, dict) or is_geopandas(given):
        return _from_features(given, crs)
    if not isinstance(given, str | os.PathLike):
        return Polygon(given)
    text = os.fspath(given)
    with located(f"--window {text}"):
        return (
            _from_features(text, crs)
            if "://" in text or os.path.isfile(Path(text).expanduser())
            else _from_text(text, geographic)
        )
