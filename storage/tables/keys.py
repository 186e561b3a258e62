"""Which columns tell patterns apart, and which pattern each row belongs to."""

import re
from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.limits import check_limit
from pointproc._support.types import Array, Json
from pointproc.storage.tables.columns.column import load_columns, natural_key
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Listing, Table
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options, split_mark
from pointproc.storage.tables.rows import Rows, split_condition

Key = tuple[str, ...]  # the label, then the ids
ADVICE = "check --label, --pattern and --every"
_MADE_UP_IDS = ("file", "folder", "source file", "source folder", "line", "stretch")
_ENOUGH_ROWS = 10  # among fewer, classes too may have one row each


class Purpose(Enum):
    """Why a table is read. One that is read for a model may lack the label, group and filter columns."""

    LOOKING = auto()
    TRAINING = auto()
    PREDICTING = auto()


class Keys(NamedTuple):
    """The code of each distinct key, and each row's code."""

    codes: dict[Key, int]
    of_rows: Array

    def ordered(self, more: list[Key]) -> tuple[list[Key], Array]:
        """These keys and some `more`, sorted; and each row's position among them."""
        codes = dict.fromkeys(more, -1) | self.codes
        ordered = sorted(codes, key=lambda key: [natural_key(part) for part in key])
        ranks = np.zeros(self.of_rows.max(initial=0) + 2, dtype=np.int64)
        ranks[[codes[key] for key in ordered]] = np.arange(len(ordered))
        return ordered, ranks[self.of_rows]


def _loosely(key: Key) -> Key:
    return tuple(re.sub(r"^0+(?=\d+$)", "", fold(part)) for part in key)


def spelt_as(keys: list[Key], known: list[Key]) -> list[Key]:
    """Another table's keys, each as the one `known` key that it matches but for case or leading zeros."""
    exact = set(known)
    unmatched = exact.difference(keys)
    if not unmatched:
        return keys
    spellings = Counter(map(_loosely, exact))
    rivals = Counter(map(_loosely, keys))
    loose = {
        _loosely(key): key for key in unmatched if spellings[_loosely(key)] == rivals[_loosely(key)] == 1
    }
    return [key if key in exact else loose.get(_loosely(key), key) for key in keys]


def key_columns(options: Options) -> list[str]:
    return [*filter(None, [options.label]), *options.ids]


def named_columns(options: Options) -> list[str]:
    """Those that decide which pattern a row is in, if any."""
    return [
        *key_columns(options),
        *filter(None, [options.time]),
        *(split_condition(c)[0] for c in options.where),
    ]


def without_absent(options: Options, table: Table, optional: tuple[str, ...]) -> Options:
    """Drop the filters, the made-up ids and the `optional` options, whose columns the table lacks."""
    lacking: Json = {name: None for name in optional if not table.has(getattr(options, name) or "")}
    where = tuple(condition for condition in options.where if table.has(split_condition(condition)[0]))
    pattern = tuple(name for name in options.pattern if table.has(name) or name not in _MADE_UP_IDS)
    return options.changed(where=where, pattern=pattern, **lacking)


def _names_rows(table: Table, name: str) -> bool:
    """Whether most of a column's values are on one row only, as an object's name is."""
    values = load_columns(table, [name])[0].values
    return len(values) >= _ENOUGH_ROWS and len(values.unique()) > len(values) / 2


def with_defaults(options: Options, table: Table, purpose: Purpose) -> Options:
    """Fill in what the format implies, and the columns ``pattern`` and ``label`` as
    `simulate` writes them.
    """
    implied = dict(table.implied)
    listing = table.listing or Listing()
    has_label = table.has("label") and "label" not in map(fold, listing.unit_columns)
    if "pattern" not in implied and table.has("pattern") and not options.pattern and not options.time:
        implied |= {"pattern": ("pattern",)} | ({"label": "label"} if has_label else {})
    if purpose is Purpose.TRAINING and has_label:
        implied["label"] = "label"
    is_default = implied.get("label") == "label" and not options.label and not options.outcome
    if is_default and purpose is not Purpose.PREDICTING and _names_rows(table, "label"):
        table.notes.append(Note("the column label differs from row to row, so it is not taken for the class"))
        del implied["label"]
    if purpose is Purpose.PREDICTING and listing.observed is not None:
        implied["own_windows"] = listing.observed
    if options.outcome or fold(implied.get("label")) in map(fold, options.pattern_columns):
        implied.pop("label", None)
    if fold("pattern") in map(fold, options.pattern_columns):
        implied.pop("pattern", None)
    if options.time:
        implied.pop("pattern", None)
    if options.window is not None or options.time:
        implied.pop("own_windows", None)
    if options.own_windows is not None or implied.get("own_windows") is not None or options.time:
        implied.pop("window", None)
    if purpose is Purpose.PREDICTING:
        implied.pop("marks", None)
    if (
        options.label
        and fold(options.label) in map(fold, listing.unit_columns)
        and purpose is not Purpose.PREDICTING
    ):
        text = f"{options.label} describes units and not trials, so a method can score by recognising units"
        table.notes.append(Note(text, Topic.WARNING))
    has_role = set(map(fold, [*key_columns(options), *options.coords, *options.pattern_columns]))
    implied["marks"] = tuple(
        mark for mark in implied.get("marks", ()) if fold(split_mark(mark)[0]) not in has_role
    )
    unset = [name for name in implied if getattr(options, name) is getattr(Options(), name)]
    options = options.changed(**{name: implied[name] for name in unset})
    named = set(map(fold, [options.label, options.group, *options.pattern]))
    files = () if options.time else tuple(name for name in table.file_columns if name not in named)
    return options.changed(pattern=files + options.pattern)  # ids may start again in each file


def read_keys(rows: Rows, options: Options) -> Keys:
    """Filter the rows, and find their keys."""
    rows.apply(options.where)
    parts = [rows.labels(options.label) if options.label else (np.zeros(rows.total, np.int32), [""])]
    parts += [rows.categories(name) for name in options.ids]
    codes = np.zeros(rows.total, dtype=np.int64)
    for part, names in parts:
        codes = pd.factorize(codes * len(names) + part)[0]
    examples = np.full(codes.max(initial=0) + 1, -1)
    examples[codes[rows.used]] = np.flatnonzero(rows.used)
    check_patterns(int(np.count_nonzero(examples >= 0)), int(rows.used.sum()))
    found = {tuple(names[part[row]] for part, names in parts): codes[row] for row in examples if row >= 0}
    return Keys(found, codes)


def check_patterns(count: int, points: int) -> None:
    """Very many patterns with next to nothing in them come of a wrong column, or too short a period."""
    check_limit("PATTERNS", count, ADVICE)
    if points < 1.5 * count:
        check_limit("THIN_PATTERNS", count, ADVICE)
