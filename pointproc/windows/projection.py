"""Lambert's azimuthal equal-area projection, for longitudes and latitudes near one place."""

import numpy as np

from pointproc._support.types import Array
from pointproc.windows.sphere import EARTH_RADIUS, Sphere

_SAMPLE = 1_000_000


def central_point(points: Array) -> tuple[float, float]:
    """The longitude and latitude of the points' median in space, to which the date line is no edge."""
    x, y, z = np.median(Sphere(1).embed(points[:: 1 + len(points) // _SAMPLE]), axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def project(points: Array, centre: tuple[float, float]) -> Array:
    """Kilometres east and north of `centre`. Areas, and so intensities, are preserved."""
    turn = np.radians(points[:, 0] - centre[0])
    latitude = np.radians(points[:, 1])
    middle = np.radians(centre[1])
    height = np.sin(latitude)
    ring = np.cos(latitude)
    forward = ring * np.cos(turn)
    scale = EARTH_RADIUS * np.sqrt(
        2 / np.maximum(1 + np.sin(middle) * height + np.cos(middle) * forward, 1e-12)
    )
    return np.column_stack(
        [scale * ring * np.sin(turn), scale * (np.cos(middle) * height - np.sin(middle) * forward)]
    )
