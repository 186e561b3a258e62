"""Geometries with their properties and their coordinate system, from whichever geographic format."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Table

DEGREES = "OGC:CRS84"
_OUTLINE_STEPS = 256  # a straight side is bent in another system, so it is converted in short pieces


def read_crs(given: Any) -> Any:
    """pyproj's coordinate system; None for none, which a GeoPackage may call an undefined one."""
    if not given:
        return None
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the coordinate system {str(given)[:80]!r} is not known") from None
    is_undefined = crs.name.lower().replace("_", " ").removeprefix("gcs ").startswith("undefined ")
    return None if is_undefined else crs


def are_in_degree_range(points: Array) -> bool:
    return not (np.abs(points[:, :2]) > [540, 90]).any()


@dataclass(frozen=True)
class FeatureCollection:
    """One of the `shapes`, or None, for each row of `properties`.

    With no `crs`, coordinates are `usually_degrees` if the format has that custom.
    """

    properties: Table
    shapes: Array
    crs: Any = None
    usually_degrees: bool = False

    def system_to_leave(self, crs: Any) -> Any:
        """Their own coordinate system, if it and the other are known, and differ."""
        if crs is None:
            return None
        own = self.crs
        if own is None and self.usually_degrees and crs.is_projected:
            own = read_crs(DEGREES) if are_in_degree_range(shapely.get_coordinates(self.shapes)) else None
        return None if own is None or own.equals(crs, ignore_axis_order=True) else own

    def shapes_in(self, crs: Any) -> Array:
        """The shapes in another coordinate system, if both are known. Heights stay as they are."""
        if (own := self.system_to_leave(crs)) is None:
            return self.shapes
        import pyproj

        try:
            move = pyproj.Transformer.from_crs(own, crs, always_xy=True).transform
        except pyproj.exceptions.ProjError:
            raise InputError(f"{own.name} cannot be converted to {crs.name}") from None
        steps = np.nan_to_num(shapely.length(self.shapes)) / _OUTLINE_STEPS + 1e-9
        is_outline = shapely.get_dimensions(self.shapes) > 0
        shapes = self.shapes.copy()
        shapes[is_outline] = shapely.segmentize(shapes[is_outline], steps[is_outline])
        return shapely.transform(
            shapes, lambda x, y, *z: (*move(x, y), *z), include_z=None, interleaved=False
        )
