"""Reading the rows' coordinates, and their periods."""

import numpy as np

from pointproc._types import Array
from pointproc.storage.tables import periods as time_periods
from pointproc.storage.tables.header import fold
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.rows import Rows


def cut_periods(rows: Rows, options: Options) -> tuple[time_periods.Periods, Array, Array]:
    """The periods, each row's period, and the times. Rows outside the whole periods are left out."""
    assert options.time and options.every
    numeric = time_periods.is_numeric(options.every)
    times = rows.numbers(options.time) if numeric else rows.dates(options.time)
    rows.drop(np.isnan(times), f"no {options.time}")
    rows.require_some()
    periods = time_periods.cut(times, options.every, options.start, options.end)
    index, (first, *_, last) = periods.index(times), periods.names
    rows.drop(index < 0, f"before {first}" if options.start else f"in the part {periods.noun} before {first}")
    beyond = index >= len(periods.edges) - 1
    rows.drop(
        beyond, f"from {last} on" if options.end else f"in the part {periods.noun} from {last} on (see --end)"
    )
    return periods, index, times


def read_points(rows: Rows, options: Options, coords: list[str], geographic: bool) -> tuple[Array, bool]:
    """The coordinates, and whether they are dates. The time column's place is left to be filled."""
    cut = [fold(name) == fold(options.time) for name in coords]
    dated = len(coords) == 1 and not cut[0] and rows.column(coords[0]).looks_like_dates()
    points = np.zeros((rows.total, len(coords)))
    for axis, name in enumerate(coords):
        if dated:
            points[:, axis] = (rows.dates(name) - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        elif not cut[axis]:
            points[:, axis] = rows.numbers(name)
    rows.drop(np.isnan(points).sum(axis=1) > 0, "no coordinates")
    for axis, most in enumerate((540, 90) if geographic else ()):
        for row in np.flatnonzero((np.abs(points[:, axis]) > most) & rows.used):
            rule = "which is not in degrees; for planar units give --space plane"
            raise rows.column(coords[axis]).refuse(row, rule)
    return points, dated
