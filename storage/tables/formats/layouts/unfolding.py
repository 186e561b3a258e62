"""Giving a row to each event, in a table that has a row or a column for each pattern."""

from pointproc.storage.tables.columns.axis_names import line_choices, spatial_choices
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.layouts.raster import read_raster
from pointproc.storage.tables.formats.layouts.wide import read_columns_of_times, read_rows_of_times
from pointproc.storage.tables.formats.points import POINT_NAME


def unfolded(table: Table, hints: Hints) -> Table:
    """A table that has the coordinates which are asked for, or plain ones of its own, stays as it is."""
    is_ready = (
        table.axes or spatial_choices(table.names) or any(POINT_NAME.search(fold(n)) for n in table.names)
    )
    if is_ready or hints.is_for_old_model or not hints.is_of_events:
        return table
    # A model of a raster asks for t, which may also be the name of a raster's clock.
    if any(map(table.has, hints.coords)) and not hints.declared_axes:
        return table
    if found := read_raster(table, hints):
        return found
    if len(line_choices(table.names)) == 1:
        return table
    has_roles = any(map(table.has, hints.wanted))
    by_columns = None if has_roles else read_columns_of_times(table, hints)
    return by_columns or read_rows_of_times(table, hints) or table
