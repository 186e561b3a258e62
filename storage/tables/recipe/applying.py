"""The second step: making the patterns that a recipe describes.

No column's meaning is decided here. What the recipe leaves to be measured, such as the bounding box, the
centre of a projection or the first period, is written into the recipe that the result carries.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.marks import Marks
from pointproc.patterns import Patterns, offsets_of
from pointproc.storage.tables.keys import Purpose, key_columns
from pointproc.storage.tables.marks import read_marks
from pointproc.storage.tables.notes import Topic
from pointproc.storage.tables.recipe.definition import Recipe
from pointproc.storage.tables.recipe.describing import describe_patterns
from pointproc.storage.tables.recipe.onset import count_from_onset
from pointproc.storage.tables.recipe.partition import Partition, part
from pointproc.storage.tables.recipe.result import Events
from pointproc.storage.tables.recipe.selection import Selection
from pointproc.storage.tables.remarks import count_patterns, twin_names, warn_of_copies, warn_of_subtotals
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.space.coordinates import read_points
from pointproc.storage.tables.space.losses import lost_patterns, require_overlap, warn_of_lost
from pointproc.storage.tables.space.outliers import extent
from pointproc.storage.tables.space.own_windows import give_own_windows, warn_of_unobserved
from pointproc.storage.tables.space.placing import OUTSIDE, Placed, place, show_box
from pointproc.storage.tables.space.systems import radius_of, warn_of_distortion


class _Gathered(NamedTuple):
    """Patterns, the row of each of their points, and a mask of those `lost` outside their window."""

    patterns: Patterns
    rows: Array
    lost: Array


def apply_recipe(recipe: Recipe, selection: Selection, purpose: Purpose) -> Events:
    """The patterns of the selected rows."""
    rows = selection.rows
    points = read_points(rows, recipe.options, recipe.dated, bool(recipe.degrees))
    partition = part(selection, points, recipe.options)
    partition = count_from_onset(selection, partition, points, recipe)
    if recipe.window is None:
        rows.require_some()
    marks = read_marks(rows, recipe.options)
    rows.release()

    positions = np.flatnonzero(rows.used)
    placed = _place(points[positions], rows, recipe)
    gathered = _gather(placed, marks, positions, partition, recipe)
    _leave_out_outside(rows, positions[placed.outside], placed.reason, purpose)
    recipe = _with_measurements(recipe, placed, partition, rows)
    if recipe.options.distinct:
        gathered = _without_repeats(gathered, rows)
    else:
        rows.table.notes += warn_of_copies(_repeats(gathered.patterns))
    if recipe.options.own_windows is not None:
        gathered = _in_own_windows(gathered, rows, partition, recipe)
    if len(positions):
        rows.require_some()
    return _events(gathered, selection, partition, placed, recipe, purpose)


def _place(points: Array, rows: Rows, recipe: Recipe) -> Placed:
    """Put the points in their window, provided that they meet it."""
    options = recipe.options
    notes = rows.table.notes
    warn_of_distortion(points, recipe.crs, notes)
    ranges = show_box(*extent(points)) if recipe.window is not None and len(points) else ""
    placed = place(points, recipe.window, options, recipe.degrees, radius_of(recipe.crs, options), notes)
    if recipe.window is not None:
        if options.centre and len(points):
            ranges = f"{show_box(*extent(placed.points))} in km"
        system = f", in {recipe.crs.name}" if recipe.crs and recipe.crs.is_projected else ""
        ranges = f"{ranges} ({', '.join(options.coords)}{system})"
        require_overlap(placed.outside, options.file_defaults.inside, ranges, recipe.window)
    return placed


def _leave_out_outside(rows: Rows, outside: Array, reason: str, purpose: Purpose) -> None:
    if purpose is Purpose.PREDICTING:
        rows.drop_at(outside, "outside the training window", Topic.WARNING)
    else:
        rows.drop_at(outside, reason, Topic.GENERAL if reason == OUTSIDE else Topic.WARNING)


def _gather(
    placed: Placed, marks: Marks, positions: Array, partition: Partition, recipe: Recipe
) -> _Gathered:
    """The points by pattern, coordinates and marks, so that the rows' order does not matter."""
    owners = partition.owners[positions]
    count = len(partition.keys)
    kept = np.flatnonzero(~placed.outside)
    offsets = offsets_of(np.bincount(owners[kept], minlength=count))
    order = kept[np.argsort(owners[kept].astype(np.min_scalar_type(count)), kind="stable")]
    columns = [*marks.take(positions).as_numbers(), *placed.points.T[::-1]]
    for start, stop in zip(offsets.tolist(), offsets[1:].tolist(), strict=False):
        own = order[start:stop]
        order[start:stop] = own[np.lexsort([column[own] for column in columns])]
    rows = positions[order]
    patterns = Patterns(placed.points.take(order, axis=0), offsets, placed.window, marks.take(rows))
    lost = lost_patterns(owners, placed.outside, count, recipe.options.file_defaults.inside)
    return _Gathered(patterns, rows, lost)


def _with_measurements(recipe: Recipe, placed: Placed, partition: Partition, rows: Rows) -> Recipe:
    inside = float(1 - placed.outside.mean()) if placed.reason == OUTSIDE and len(placed.outside) else 1.0
    file_defaults = replace(recipe.options.file_defaults, phase=partition.phase, inside=inside)
    options = recipe.options.changed(date_order=rows.date_order, space=placed.space, centre=placed.centre)
    return replace(recipe, options=replace(options, file_defaults=file_defaults))


def _repeats(X: Patterns) -> Array:
    """The points are sorted, so a repeat follows its like. Missing marks are alike."""
    repeated = np.zeros(len(X.points), dtype=bool)
    repeated[1:] = np.diff(X.owners) == 0
    for column in [*X.points.T, *X.named_marks.as_numbers()]:
        repeated[1:] &= (column[1:] == column[:-1]) | (np.isnan(column[1:]) & np.isnan(column[:-1]))
    return repeated


def _without_repeats(gathered: _Gathered, rows: Rows) -> _Gathered:
    X = gathered.patterns
    repeated = _repeats(X)
    rows.drop_at(gathered.rows[repeated], "the same as another of their pattern")
    return _Gathered(X.keep_points(~repeated, X.window), gathered.rows[~repeated], gathered.lost)


def _in_own_windows(gathered: _Gathered, rows: Rows, partition: Partition, recipe: Recipe) -> _Gathered:
    own = give_own_windows(
        gathered.patterns, partition.keys, partition.names, recipe.options, recipe.crs, rows.table
    )
    rows.drop_at(gathered.rows[own.left_out], own.reason)
    return _Gathered(own.patterns, gathered.rows[~own.left_out], own.lost)


def _events(
    gathered: _Gathered,
    selection: Selection,
    partition: Partition,
    placed: Placed,
    recipe: Recipe,
    purpose: Purpose,
) -> Events:
    table = selection.rows.table
    options = recipe.options
    patterns = gathered.patterns
    if recipe.window is not None and options.own_windows is None and not options.time:
        warn_of_unobserved([recipe.window] * len(patterns), partition.keys, options, table)
    table.notes += warn_of_lost(gathered.lost, partition.labels, partition.names)
    table.notes.append(count_patterns(patterns, [*key_columns(options), *filter(None, [options.time])]))
    table.notes += twin_names(partition.keys, patterns.named_marks, options)
    table.notes += warn_of_subtotals(partition.keys, patterns.counts)
    by_pattern, options = describe_patterns(selection, partition, options, purpose)
    recipe = replace(recipe, options=options)
    patterns.read_with = recipe.saved()
    return Events(
        patterns=patterns,
        labels=partition.labels,
        names=np.array(partition.names, dtype=object),
        groups=np.array([key[1] for key in partition.keys]) if options.group else None,
        periods=partition.periods,
        table=by_pattern,
        remarks=(*selection.rows.account(), *dict.fromkeys(table.notes)),
        options=options,
        dated=recipe.dated and not options.onset,
        lost=gathered.lost,
        resolution=placed.resolution,
        header=tuple(table.names),
        recipe=recipe,
    )
