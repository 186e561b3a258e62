"""Points that are not where any event was: far from all the rest, or at a code for a missing place."""

import numpy as np
import pandas as pd

from pointproc._support.types import Array

TAIL = 0.005
FAR = "far from the rest (--keep-outliers keeps them)"
CODED = "at a code for no place, such as 0,0 or -9999 (--keep-outliers keeps them)"
_SPANS = 3  # of the bulk
_WELL_BEYOND = 0.5  # of the span of the other points
_PILE = 3  # times as many points as share any other place
_NINES = [99, 999, 9999, 99999, 999999, 9999999, 99.9, 99.99, 999.9, 999.99, 999.999, 9999.9, 9999.99]
_CODES = [*_NINES, *np.negative(_NINES), -32768, 32767, 65535, -2147483648]


def extent(points: Array) -> tuple[Array, Array]:
    """The corners of the bounding box."""
    low, high = (np.array([end(column) for column in points.T]) for end in (np.min, np.max))
    return low, high


def far_from_the_rest(points: Array) -> Array:
    """The points that lie more than three spans beyond the central 99% on some axis."""
    far = np.zeros(len(points), dtype=bool)
    for column in points.T if len(points) >= 50 else ():
        tail = int(np.ceil(TAIL * len(column)))
        low, high = np.partition(column, [tail, -1 - tail])[[tail, -1 - tail]]
        if high > low:
            far |= (column < low - _SPANS * (high - low)) | (column > high + _SPANS * (high - low))
    return far


def at_codes(points: Array, used: Array) -> Array:
    """Those of the `used` points that hold such a code, and lie well beyond the others or in a pile outside
    them.
    """
    suspect = np.zeros(len(points), dtype=bool)
    for column in points.T:
        suspect |= np.isin(column, _CODES)
    if points.shape[1] > 1:
        suspect |= (points[:, 0] == points[:, 1]) & ((points[:, 0] == 0) | (points[:, 0] == -1))
    suspect &= used
    others = used & ~suspect
    if not suspect.any() or others.sum() < max(suspect.sum(), 8):
        return np.zeros_like(suspect)
    low, high = extent(points[others])
    places, which, sizes = np.unique(points[suspect], axis=0, return_inverse=True, return_counts=True)
    beyond = (np.maximum(low - places, places - high) / np.maximum(high - low, 1e-300)).max(axis=1)
    piled = (beyond > 0) & (beyond <= _WELL_BEYOND) & (sizes >= _PILE) & (points.shape[1] > 1)
    if piled.any():  # on a grid of pixels every place has a pile, the last row's included
        piled &= sizes >= _PILE * pd.DataFrame(points[others]).value_counts(sort=False).max()
        piled &= places[:, 0] == places[:, 1]
    suspect[suspect] = ((beyond > _WELL_BEYOND) | piled)[which.ravel()]
    return suspect
