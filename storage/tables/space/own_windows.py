"""Giving each of a table's patterns a window of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.keys import Key, spelt_as
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.space.degrees import projected
from pointproc.storage.tables.space.losses import lost_patterns
from pointproc.storage.tables.space.outliers import FAR, far_from_the_rest
from pointproc.storage.tables.space.placing import OUTSIDE
from pointproc.storage.tables.space.systems import radius_of
from pointproc.storage.tables.space.window_tables import read_window_table
from pointproc.windows import Region, Window
from pointproc.windows.base import as_region
from pointproc.windows.own import likely_box, likely_hull, moved

_ROUNDING = 1e-6  # of a window's size


@dataclass(frozen=True)
class Rewindowed:
    """The patterns in their own windows, and a mask of the points `left_out` for the `reason`; and of
    patterns `lost`.
    """

    patterns: Patterns
    left_out: Array
    reason: str
    lost: Array


def _inferred(X: Patterns, names: Sequence[str], options: Options) -> tuple[list[Region], Array]:
    far = [
        np.zeros(len(points), dtype=bool) if options.keep_outliers else far_from_the_rest(points)
        for points in X
    ]
    windows = []
    for name, points, left_out in zip(names, X, far, strict=True):
        try:
            windows.append((likely_box if options.own_windows == "box" else likely_hull)(points[~left_out]))
        except InputError as error:
            raise InputError(
                f"pattern {name}: {error}; give the windows in a file, as --own-windows FILE"
            ) from None
    return windows, np.concatenate(far)


def _listed(
    keys: Sequence[Key], options: Options, crs: Any, notes: list[Note], converted_from: str | None = None
) -> list[Region]:
    with located(
        f"--own-windows {options.own_windows if not hasattr(options.own_windows, 'iloc') else 'table'}"
    ):
        ids, table = read_window_table(options, crs, notes, converted_from)
        places = [[options.label, *options.ids].index(name) for name in ids]
        wanted = [tuple(key[place] for place in places) for key in keys]
        table = dict(zip(spelt_as(list(table), wanted), table.values(), strict=True))
        if lacking := [key for key in dict.fromkeys(wanted) if key not in table]:
            raise InputError(
                f"{len(lacking):,} pattern(s) have no window there, such as {' '.join(lacking[0])}"
            )
        is_filtered = options.where and hasattr(options.own_windows, "iloc")
        if not is_filtered and (spare := len(set(table).difference(wanted))):
            notes.append(
                Note(f"{spare:,} window(s) match no pattern; --roster adds patterns that had no events")
            )
        if options.centre is not None:
            radius = radius_of(crs, options)
            table = {
                key: as_region(projected(window, options.centre, radius), "it")
                for key, window in table.items()
            }
    return [table[key] for key in wanted]


def _reaches_beyond(window: Window, observed: Region) -> bool:
    if not isinstance(window, Region) or window.dim != observed.dim:
        return False
    slack = _ROUNDING * observed.diameter
    is_wider = (window.low < observed.low - slack).any() or (window.high > observed.high + slack).any()
    return bool(is_wider or window.volume > (1 + _ROUNDING) * observed.volume)


def warn_of_unobserved(
    windows: Sequence[Window], keys: Sequence[Key], options: Options, table: Table
) -> None:
    """Say if given windows reach beyond what the file says that it covers."""
    observed = table.listing.observed if table.listing else None
    if observed is None or observed is options.own_windows:
        return
    try:
        covered = _listed(keys, options.changed(own_windows=observed), None, [])
    except InputError:  # the patterns are not those that the file lists
        return
    if beyond := sum(map(_reaches_beyond, windows, covered)):
        text = (
            f"the window of {beyond:,} pattern(s) reaches beyond what the file covers, "
            "and the rest counts as empty; give a smaller window, or none"
        )
        table.notes.append(Note(text, Topic.WARNING))


def give_own_windows(
    X: Patterns, keys: Sequence[Key], names: Sequence[str], options: Options, crs: Any, table: Table
) -> Rewindowed:
    """`keys` holds each pattern's label and ids, and `options` are settled."""
    if options.space == "sphere":
        raise InputError("--own-windows needs a plane; for points within a region give --space local")
    notes = table.notes
    if options.infers_own_windows:
        windows, left_out = _inferred(X, names, options)
        reason = FAR
        notes.append(
            Note(f"each pattern's window is its {options.own_windows}, widened to the likely true size")
        )
    else:
        windows = _listed(keys, options, crs, notes, table.converted_from)
        warn_of_unobserved(windows, keys, options, table)
        reason = f"{OUTSIDE} of their pattern"
        left_out = np.concatenate(
            [~window.contains(points) for window, points in zip(windows, X, strict=True)]
        )
    found = X.keep_points(~left_out, windows)
    if options.align:
        shifts = np.array([-window.low for window in windows])
        aligned = [moved(window, shift) for window, shift in zip(windows, shifts, strict=True)]
        found = Patterns(found.points + shifts[found.owners], found.offsets, aligned, found.marks)
    return Rewindowed(found, left_out, reason, lost_patterns(X.owners, left_out, len(X), usual=1))
