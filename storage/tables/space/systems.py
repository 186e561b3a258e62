"""What a coordinate system means for distances."""

from typing import Any

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.windows.sphere import EARTH_RADIUS

_SAME_BODY = 0.01  # every ellipsoid of the Earth has a mean radius within this share of the usual one
_MOST_DISTORTION = 0.02  # national grids and UTM stay far below this where they are meant to be used


def radius_of(crs: Any, options: Options) -> float:
    """That of the body on which longitudes and latitudes lie, in km."""
    if crs is None or crs.ellipsoid is None or options.file_defaults.is_of_old_model:
        return EARTH_RADIUS
    radius = (2 * crs.ellipsoid.semi_major_metre + crs.ellipsoid.semi_minor_metre) / 3000
    return EARTH_RADIUS if abs(radius / EARTH_RADIUS - 1) < _SAME_BODY else radius


def warn_of_distortion(points: Array, crs: Any, notes: list[Note]) -> None:
    """Say if a projection stretches distances where the points lie, as Mercator's does."""
    if crs is None or not crs.is_projected or points.shape[1] < 2 or not len(points):
        return
    import pyproj

    try:
        projection = pyproj.Proj(crs, preserve_units=True)
        x, y = np.median(points[:, :2], axis=0)
        longitude, latitude = projection(x, y, inverse=True)
        factors = projection.get_factors(longitude, latitude)
    except pyproj.exceptions.ProjError:  # it has no inverse, so nothing can be said
        return
    scale = max(factors.tissot_semimajor, factors.tissot_semiminor, key=lambda factor: abs(factor - 1))
    if np.isfinite(scale) and abs(scale - 1) > _MOST_DISTORTION:
        text = (
            f"{crs.name} makes distances here up to {scale:.2f} times their true length; "
            "for true ones, save the points in longitude and latitude"
        )
        notes.append(Note(text, Topic.WARNING))
