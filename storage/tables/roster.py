"""A table of all the patterns, which adds those without events."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.constancy import NO_PATTERN, scan_columns
from pointproc.storage.tables.formats.opening import open_table
from pointproc.storage.tables.keys import Key, key_columns, named_columns, read_keys, spelt_as, without_absent
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.pattern_table import PatternColumn, other_positions, read_columns
from pointproc.storage.tables.rows import Rows
from pointproc.storage.tables.strays import drop_strays


class Roster(NamedTuple):
    """The `keys` that it lists, and its further `columns`, which have a value for each of them."""

    keys: list[Key]
    columns: list[PatternColumn]

    def columns_for(self, keys: list[Key]) -> list[PatternColumn]:
        """The columns with a value for each of some other `keys`."""
        positions = {key: position for position, key in enumerate(self.keys)}
        rows = [positions.get(key) for key in keys] if self.columns else []
        return [column.take(rows) for column in self.columns]


def _warn_of_unlisted(keys: list[Key], with_events: list[Key], notes: list[Note]) -> None:
    """A roster lists all the patterns, or only the empty ones. Anything between hints at another spelling."""
    if not keys:
        notes.append(Note("the roster lists no pattern, so it adds none", Topic.WARNING))
    unlisted = sorted(set(with_events).difference(keys))
    added = sorted(set(keys).difference(with_events))
    is_of_empty_ones = len(added) == len(keys) < len(with_events)
    if unlisted and added and not is_of_empty_ones:
        text = (
            f"the roster lacks {len(unlisted):,} pattern(s), such as {' '.join(unlisted[0]).strip()}, "
            f"and adds {len(added):,} empty, such as {' '.join(added[0]).strip()}; "
            "do both files spell them alike?"
        )
        notes.append(Note(text, Topic.WARNING))


def read_roster(
    options: Options, of_points: Iterable[str], with_events: list[Key], notes: list[Note]
) -> Roster:
    """The roster that the options name. Columns `of_points`, the coordinates and marks, are passed over."""
    listed = options.changed(time=None, coords=(), sheet=None)
    table = open_table(options.roster, listed.hints(named_columns(listed)))
    listed = without_absent(listed, table, ())
    if not key_columns(listed):
        raise InputError("a roster needs --pattern to name its columns")
    rows = Rows(table, named_columns(listed), listed, lenient=True)
    drop_strays(rows, [], key_columns(listed))
    keys, owners = read_keys(rows, listed).ordered([])
    keys = spelt_as(keys, with_events)
    _warn_of_unlisted(keys, with_events, notes)
    others = other_positions(table, [*key_columns(listed), *of_points])
    scan = scan_columns(table, others, np.where(rows.used, owners, NO_PATTERN), len(keys))
    columns = read_columns(table, scan.constant, listed)
    notes += [replace(note, text=f"the roster: {note.text}") for note in [*table.notes, *rows.account()[1:]]]
    return Roster(keys, columns)
