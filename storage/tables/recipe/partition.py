"""Which pattern each row is in."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.constancy import NO_PATTERN
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.keys import Key, check_patterns
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.recipe.selection import Selection
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.timing import time_rows


@dataclass(frozen=True)
class Partition:
    """Each pattern's key, name and period; each row's pattern; where a period began, and its name."""

    keys: list[Key]
    names: list[str]
    periods: Array
    owners: Array
    phase: str | None = None
    period_names: list[str] | None = None

    @property
    def labels(self) -> Array:
        return np.array([key[0] for key in self.keys], object)

    def without(self, unwanted: Array, rows: Rows, reason: str) -> "Partition":
        """Leave out a mask of the patterns, with their rows. They are unknown, which is not to be empty."""
        if not unwanted.any():
            return self
        if unwanted.all():
            raise InputError(f"no pattern is left: {reason}")
        kept = ~unwanted
        renumbered = np.append(np.where(kept, kept.cumsum() - 1, NO_PATTERN), NO_PATTERN)
        owners = renumbered[self.owners]
        rows.drop(owners == NO_PATTERN, reason)
        rows.table.notes.append(Note(f"{unwanted.sum():,} pattern(s) left out: {reason}", Topic.WARNING))
        return replace(
            self,
            keys=list(itertools.compress(self.keys, kept)),
            names=list(itertools.compress(self.names, kept)),
            periods=self.periods[kept],
            owners=owners,
            period_names=self.period_names and list(itertools.compress(self.period_names, kept)),
        )


def part(selection: Selection, points: Array, options: Options) -> Partition:
    """Cut each key's rows into periods. A time among the `points` becomes the time into its period."""
    rows, keys, owners, _ = selection
    if not options.time:
        return Partition(keys, [" ".join(key[1:]) for key in keys], np.zeros(len(keys), dtype=int), owners)
    periods, index, times = time_rows(rows, options)
    for axis in np.flatnonzero([fold(name) == fold(options.time) for name in options.coords]):
        points[:, axis] = periods.since_start(times, index)
    names = periods.names[:-1]
    check_patterns(len(keys) * len(names), int(rows.used.sum()))
    in_none = (owners == NO_PATTERN) | (index < 0) | (index >= len(names))
    owners = owners * len(names) + index
    owners[in_none] = NO_PATTERN
    partition = Partition(
        keys=[key for key in keys for _ in names],
        names=[" ".join([*key[1:], name]) for key in keys for name in names],
        periods=np.tile(np.arange(len(names)), len(keys)),
        owners=owners,
        phase=periods.phase,
        period_names=names * len(keys),
    )
    listing = rows.table.listing
    unobserved = np.zeros(len(names), dtype=bool)
    for start, stop in listing.gaps if listing and periods.edges.dtype.kind == "f" else ():
        unobserved |= (periods.edges[:-1] < stop) & (periods.edges[1:] > start)
    return partition.without(unobserved[partition.periods], rows, "not observed throughout")
