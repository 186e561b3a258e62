"""Columns whose names are one stem and a number, as in ``spike 3``, or a range, as in ``time.10_20``."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import columns_at
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Table

_NUMBER = r"-?\d+(?:[.,]\d+)?(?:e-\d+)?"
_NAME = re.compile(rf"(?P<stem>\D*?)(?P<low>{_NUMBER})(?:(?:[_:-]| to )(?P<high>{_NUMBER}))?(?P<unit>\D*)")


class NumberedColumns(NamedTuple):
    """In the order of their numbers, the `lows`. Ranges have `highs` too."""

    positions: list[int]
    stem: str
    lows: Array
    highs: Array | None


def _ends(matches: list[re.Match[str]], end: str) -> Array:
    return np.array([(match[end] or "nan").replace(",", ".") for match in matches], dtype=float)


def numbered_columns(names: list[str]) -> NumberedColumns | None:
    """The largest such set."""
    tried = enumerate(_NAME.fullmatch(name.strip().lower()) for name in names)
    matches = {position: match for position, match in tried if match}
    forms = Counter(match.group("stem", "unit") for match in matches.values())
    if not forms:
        return None
    form = forms.most_common(1)[0][0]
    positions = [position for position, match in matches.items() if match.group("stem", "unit") == form]
    chosen = [matches[position] for position in positions]
    lows = _ends(chosen, "low")
    highs = _ends(chosen, "high")
    if (np.diff(lows) < 0).all() and (lows <= 0).all():  # the sign is a hyphen, as in bin-1
        lows = -lows
    order = np.argsort(lows, kind="stable")
    ranges = None if np.isnan(highs).any() else highs[order]
    return NumberedColumns([positions[i] for i in order], form[0].strip(" ._:="), lows[order], ranges)


def about_rows(table: Table, numbered: NumberedColumns, ids: Array) -> pd.DataFrame:
    """For a table with a pattern in each row: a column of their `ids`, and then the table's other columns."""
    others = columns_at(table, sorted(set(range(len(table.names))).difference(numbered.positions)))
    about = pd.DataFrame({column.name: column.values.to_pandas() for column in others if column.name})
    about = about.reindex(range(len(ids)))
    about.insert(0, "row number" if "row" in map(fold, about.columns) else "row", ids)
    return about
