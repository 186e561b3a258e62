"""Counting each pattern's times from an event of its own."""

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Array
from pointproc.storage.tables.columns.constancy import NO_PATTERN
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.recipe.definition import Recipe
from pointproc.storage.tables.recipe.partition import Partition
from pointproc.storage.tables.recipe.selection import Selection
from pointproc.storage.tables.rows import Rows


def _in_table(rows: Rows, name: str, partition: Partition, dated: bool) -> Array:
    """It is enough for one of a pattern's rows to have it."""
    values = rows.dates(name).days if dated else rows.numbers(name)
    known = np.flatnonzero((partition.owners != NO_PATTERN) & np.isfinite(values))
    owners = partition.owners[known]
    onsets = np.full(len(partition.keys), np.nan)
    onsets[owners[::-1]] = values[known[::-1]]
    for row in known[onsets[owners] != values[known]][:1]:
        raise rows.column(name).refuse(row, "but its pattern has another onset already; check --pattern")
    return onsets


def _in_roster(selection: Selection, name: str, partition: Partition, dated: bool) -> Array:
    columns = selection.roster.columns_for(partition.keys)
    values = next((column.values for column in columns if fold(column.name) == fold(name)), None)
    if values is None:
        raise unknown("column", name, [*selection.rows.table.names, *(column.name for column in columns)])
    if dated or not pd.api.types.is_numeric_dtype(values):
        raise InputError(f"--onset {name}: in a roster, the onsets and the times must be plain numbers")
    return values.to_numpy(dtype=float, na_value=np.nan)


def count_from_onset(selection: Selection, partition: Partition, points: Array, recipe: Recipe) -> Partition:
    """Shift the `points`, and leave out the patterns that have events but no onset."""
    rows = selection.rows
    name = recipe.options.onset
    if name is None or (rows.table.listing and rows.table.listing.counts_from_onset):
        return partition
    if points.shape[1] != 1:
        raise InputError(f"--onset needs one coordinate, the time, but there are {points.shape[1]}")
    if rows.table.listing and rows.table.listing.observed is not None:
        raise InputError(
            f"--onset {name}: this file sets its patterns' windows, which cannot be moved; "
            "save it with a row for each trial, and the onsets as a column"
        )
    if rows.table.has(name):
        onsets = _in_table(rows, name, partition, recipe.dated)
    else:
        onsets = _in_roster(selection, name, partition, recipe.dated)
    points[:, 0] -= onsets[partition.owners]
    rows.table.notes.append(Note(f"times count from {name}{', in days' if recipe.dated else ''}"))
    filled = np.bincount(partition.owners[rows.used], minlength=len(onsets)) > 0
    return partition.without(np.isnan(onsets) & filled, rows, f"no {name}")
