"""Guessing which columns are a table's label and its patterns' ids, for a suggestion that
the user can check.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, columns_at
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.formats.failures import reading
from pointproc.storage.tables.formats.opening import open_table
from pointproc.storage.tables.recipe.guessing import hints_for

_IDS = re.compile(r"pattern|trial|sweep|image|img|slide|section|plot|fov|roi|field|sample|core|library|site")
_LABELS = re.compile(
    r"label|class$|condition|treatment|stim|odou?r|stage|status|diagnosis|genotype|group|kind"
)
# What is measured on a trial or an image is not its id, nor the class that it was given.
_MEASURED = re.compile(r"(^|[\W_])(rt|acc|accuracy|resp|latency|duration|onset|time|area|size|width|height)$")
_MOST_COLUMNS = 40
_MOST_CLASSES = 30
_AT_ONCE = 8  # columns
_TRIAL_BOUNDS = ("start time", "stop time")  # constant within a trial, but never its class


class _Candidate(NamedTuple):
    name: str
    codes: Array
    size: int


def _plain_columns(table: Table, positions: list[int]) -> Iterator[Column]:
    """Those that hold any words or numbers, loaded a few at a time."""
    for start in range(0, len(positions), _AT_ONCE):
        yield from (c for c in columns_at(table, positions[start : start + _AT_ONCE]) if c.first_values(1))


def _candidates(source: Any, events: Events) -> list[_Candidate]:
    """The columns with several values, each of which is on several rows."""
    options = events.options
    found = []
    taken = {
        "",
        *_TRIAL_BOUNDS,
        *map(fold, [*options.coords, *options.mark_columns, *options.pattern_columns]),
    }
    with reading(source):
        table = open_table(source, hints_for(options))
        taken.update(map(fold, table.listing.unit_columns if table.listing else ()))
        positions = [position for position, name in enumerate(table.names) if fold(name) not in taken]
        positions = [position for position in positions if not _MEASURED.search(fold(table.names[position]))]
        for column in _plain_columns(table, positions[:_MOST_COLUMNS]):
            if 1 < len(column.values.unique()) <= len(column.values) / 2:
                codes, names = column.categories()
                found.append(_Candidate(column.name, codes, len(names)))
    return found


def guess_roles(source: Any, events: Events) -> dict[str, str]:
    """Values for those of the options `pattern` and `label` that the events lack, where any column suits."""
    options = events.options
    guessed = dict[str, str]()
    if (options.label or options.outcome) and (options.pattern or options.time):
        return {}
    candidates = _candidates(source, events)
    ids = [column for column in candidates if fold(column.name) in map(fold, options.pattern)]
    if not options.pattern and not options.time:
        named = [c for c in candidates if _IDS.search(fold(c.name)) and fold(c.name) != fold(options.label)]
        ids = sorted(named, key=lambda column: -column.size)[:1]
        guessed |= {"pattern": ids[0].name} if ids else {}

    def fitness(column: _Candidate) -> tuple[bool, bool]:
        pairs = (len(np.unique(own.codes.astype(np.int64) * column.size + column.codes)) for own in ids[-1:])
        return next(pairs, 0) == (ids[-1].size if ids else -1), bool(_LABELS.search(fold(column.name)))

    # One with a value for each pattern is another id, unless it is named as a label.
    twins = [c for c in candidates if ids and c.size == ids[-1].size and fitness(c) == (True, False)]
    taken_names = [column.name for column in [*ids, *twins]]
    few = [c for c in candidates if c.size <= _MOST_CLASSES and c.name not in taken_names and any(fitness(c))]
    if few and not options.label and not options.outcome:
        guessed["label"] = max(few, key=lambda column: (fitness(column), -column.size)).name
    return guessed
