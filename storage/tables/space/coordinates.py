"""Reading the rows' coordinates."""

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.notes import Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import NO_COORDINATES, Rows
from pointproc.storage.tables.space.outliers import CODED, at_codes

COARSE = "a date that is too coarse, such as a year alone"
_MOST_PARTIAL = 0.25  # of the rows; if more lack only later coordinates, the columns may be no axes


def _days(rows: Rows, name: str) -> Array:
    stamps = rows.dates(name)
    grains = np.broadcast_to(stamps.grains, rows.total)
    rows.drop(grains > grains[rows.used & ~np.isnat(stamps.times)].min(initial=grains.max(initial=0)), COARSE)
    return stamps.days


def read_points(rows: Rows, options: Options, dated: bool, geographic: bool) -> Array:
    """A point for each row: days since 1970 if `dated`. A time that is to be cut is filled in later."""
    names = options.coords
    cut = [fold(name) == fold(options.time) for name in names]
    points = np.zeros((rows.total, len(names)))
    for axis, name in enumerate(names):
        if not cut[axis]:
            points[:, axis] = _days(rows, name) if dated else rows.numbers(name)
    unplaced = np.asarray(np.isnan(points).any(axis=1))
    is_partial = unplaced & rows.used & ~np.isnan(points[:, 0])
    is_ragged = is_partial.sum() > _MOST_PARTIAL * rows.used.sum()
    rows.drop(unplaced, NO_COORDINATES, Topic.WARNING if unplaced.all() or is_ragged else Topic.GENERAL)
    is_bounded = options.window is not None or (
        rows.table.listing and rows.table.listing.observed is not None
    )
    if not dated and not any(cut) and not options.keep_outliers and (geographic or not is_bounded):
        rows.drop(at_codes(points, rows.used), CODED, Topic.WARNING)
    for axis, most in enumerate((540, 90) if geographic else ()):
        for row in np.flatnonzero((np.abs(points[:, axis]) > most) & rows.used)[:1]:
            raise rows.column(names[axis]).refuse(
                row, "which is not in degrees; for planar units give --space plane"
            )
    return points
