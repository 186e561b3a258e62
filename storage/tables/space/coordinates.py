"""Reading the rows' coordinates."""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.outliers import CODED, at_codes

COARSE = "a date that is too coarse, such as a year alone"


class Coordinates(NamedTuple):
    """A row of `points` for each of the table's. If they are `dated`, they are days since 1970."""

    points: Array
    names: list[str]
    dated: bool


def _days(rows: Rows, name: str) -> Array:
    stamps = rows.dates(name)
    grains = np.broadcast_to(stamps.grains, rows.total)
    rows.drop(grains > grains[rows.used & ~np.isnat(stamps.times)].min(initial=grains.max(initial=0)), COARSE)
    return stamps.days


def _is_flat(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return not len(known) or known.min() == known.max()


def read_points(
    rows: Rows, options: Options, names: list[str], geographic: bool, spare_z: bool
) -> Coordinates:
    """The time column's place is left to be filled. A `spare_z` is dropped if it says nothing."""
    cut = [fold(name) == fold(options.time) for name in names]
    first = rows.column(names[0]).only(rows.used) if len(names) == 1 and not cut[0] else None
    dated = first is not None and (first.looks_like_dates() or first.is_compact_dates())
    points = np.zeros((rows.total, len(names)))
    for axis, name in enumerate(names):
        if not cut[axis]:
            points[:, axis] = _days(rows, name) if dated else rows.numbers(name)
    if spare_z and _is_flat(points[rows.used, 2]):
        rows.table.notes.append(Note(f"{names[2]} is blank or never varies, so it is not a coordinate"))
        points = np.ascontiguousarray(points[:, :2])
        names = names[:2]
    rows.drop(np.isnan(points).sum(axis=1) > 0, "no coordinates")
    if not dated and not any(cut) and not options.keep_outliers and (geographic or options.window is None):
        rows.drop(at_codes(points, rows.used), CODED)
    for axis, most in enumerate((540, 90) if geographic else ()):
        for row in np.flatnonzero((np.abs(points[:, axis]) > most) & rows.used)[:1]:
            raise rows.column(names[axis]).refuse(
                row, "which is not in degrees; for planar units give --space plane"
            )
    return Coordinates(points, names, dated)
