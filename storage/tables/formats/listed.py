"""A table of events from a source that lists its patterns, and the points of each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Listing, Table
from pointproc.storage.tables.formats.frame import Joined
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.windows import Box, Polygon


def _window_table(windows: Sequence[Box | Polygon]) -> pd.DataFrame:
    if windows[0].dim != 2:
        ends = [np.column_stack([window.low, window.high]).ravel() for window in windows]
        axes = "t" if windows[0].dim == 1 else "xyz"
        return pd.DataFrame(ends, columns=[f"{axis}{end}" for axis in axes for end in "01"])
    shapes = [
        own.geometry if isinstance(own, Polygon) else shapely.box(*own.low, *own.high) for own in windows
    ]
    return pd.DataFrame({"wkt": shapely.to_wkt(shapes, rounding_precision=-1)})


def listed_patterns(
    about: pd.DataFrame,
    points: pd.DataFrame,
    owners: Array,
    axes: Sequence[str],
    ids: Sequence[str],
    windows: Sequence[Box | Polygon] = (),
) -> Table:
    """A row for each point, and a placeholder for each pattern.

    Args:
        about: A row for each pattern, which its columns `ids` name.
        points: A row for each point, with the columns `axes` and any marks.
        owners: The row of `about` to which each point belongs.
        windows: One for each pattern, if the source has them.
    """
    check_rows(len(points) + len(about))
    taken = set(map(fold, points.columns))
    about = about.rename(columns={name: f"pattern {name}" for name in about.columns if fold(name) in taken})
    padded = points.reset_index(drop=True).reindex(range(len(points) + len(about)))
    table = Joined([(about, np.append(owners, np.arange(len(about))).astype(np.int64)), (padded, None)])
    table.axes = tuple(axes)
    table.degrees = False
    table.implied = {"pattern": tuple(ids)}
    table.listing = Listing()
    if windows:
        is_shared = all(window == windows[0] for window in windows)
        observed = pd.concat([about[list(ids)].reset_index(drop=True), _window_table(windows)], axis=1)
        table.listing = Listing(observed=observed)
        table.implied |= {"window": windows[0]} if is_shared else {"own_windows": observed}
    return table


def listed_times(about: pd.DataFrame, trains: Sequence[Array], ids: Sequence[str]) -> Table:
    """The same from each pattern's times."""
    owners = np.repeat(np.arange(len(trains)), list(map(len, trains)))
    return listed_patterns(about, pd.DataFrame({"t": np.concatenate(trains)}), owners, ["t"], ids)
