"""Geometries with their properties and their coordinate system, from whichever geographic format."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Table

DEGREES = "OGC:CRS84"


def read_crs(given: Any) -> Any:
    """pyproj's coordinate system; None for none."""
    if not given:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the coordinate system {str(given)[:80]!r} is not known") from None


@dataclass(frozen=True)
class FeatureCollection:
    """One of the `shapes`, or None, for each row of `properties`.

    With no `crs`, coordinates are `usually_degrees` if the format has that custom.
    """

    properties: Table
    shapes: Array
    crs: Any = None
    usually_degrees: bool = False

    def shapes_in(self, crs: Any) -> Array:
        """The shapes in another coordinate system, if both are known."""
        if self.crs is None or crs is None or self.crs.equals(crs, ignore_axis_order=True):
            return self.shapes
        import pyproj

        try:
            move = pyproj.Transformer.from_crs(self.crs, crs, always_xy=True).transform
        except pyproj.exceptions.ProjError:
            raise InputError(f"{self.crs.name} cannot be converted to the points' system") from None
        steps = np.nan_to_num(shapely.length(self.shapes)) / 256 + 1e-9
        return shapely.transform(shapely.segmentize(self.shapes, steps), move, interleaved=False)
