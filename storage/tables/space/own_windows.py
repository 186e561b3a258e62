"""Giving each of a table's patterns a window of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.storage.tables.keys import Key
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.space.degrees import projected
from pointproc.storage.tables.space.losses import lost_patterns
from pointproc.storage.tables.space.outliers import FAR, far_from_the_rest
from pointproc.storage.tables.space.placing import OUTSIDE
from pointproc.storage.tables.space.window_tables import read_window_table
from pointproc.windows import Region
from pointproc.windows.base import as_region
from pointproc.windows.own import likely_box, likely_hull, moved


@dataclass(frozen=True)
class Rewindowed:
    """The patterns in their own windows, and a mask of the points `left_out` for the `reason`; and of
    patterns `lost`.
    """

    patterns: Patterns
    left_out: Array
    reason: str
    lost: Array
    notes: list[Note]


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


def _listed(keys: Sequence[Key], options: Options, crs: Any, notes: list[Note]) -> list[Region]:
    with located(
        f"--own-windows {options.own_windows if not hasattr(options.own_windows, 'iloc') else 'table'}"
    ):
        ids, table = read_window_table(options, crs)
        places = [[options.label, *options.ids].index(name) for name in ids]
        wanted = [tuple(key[place] for place in places) for key in keys]
        if lacking := [key for key in dict.fromkeys(wanted) if key not in table]:
            raise InputError(
                f"{len(lacking):,} pattern(s) have no window there, such as {' '.join(lacking[0])}"
            )
        if spare := len(set(table).difference(wanted)):
            notes.append(
                Note(f"{spare:,} window(s) match no pattern; --roster adds patterns that had no events")
            )
        if options.centre is not None:
            table = {key: as_region(projected(window, options.centre), "it") for key, window in table.items()}
    return [table[key] for key in wanted]


def give_own_windows(
    X: Patterns, keys: Sequence[Key], names: Sequence[str], options: Options, crs: Any
) -> Rewindowed:
    """`keys` holds each pattern's label and ids, and `options` are settled."""
    if options.space == "sphere":
        raise InputError("--own-windows needs a plane; for points within a region give --space local")
    notes: list[Note] = []
    if options.infers_own_windows:
        windows, left_out = _inferred(X, names, options)
        reason = FAR
        notes.append(
            Note(f"each pattern's window is its {options.own_windows}, widened to the likely true size")
        )
    else:
        windows = _listed(keys, options, crs, notes)
        reason = f"{OUTSIDE} of their pattern"
        left_out = np.concatenate(
            [~window.contains(points) for window, points in zip(windows, X, strict=True)]
        )
    found = X.keep_points(~left_out, windows)
    if options.align:
        shifts = np.array([-window.low for window in windows])
        aligned = [moved(window, shift) for window, shift in zip(windows, shifts, strict=True)]
        found = Patterns(found.points + shifts[found.owners], found.offsets, aligned, found.marks)
    return Rewindowed(found, left_out, reason, lost_patterns(X.owners, left_out, len(X), usual=1), notes)
