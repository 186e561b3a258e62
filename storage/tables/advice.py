"""Pointing out the columns that the options leave unused, but that look like subjects or like marks."""

import itertools
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column
from pointproc.storage.tables.columns.constancy import Scan
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.notes import Note, Topic

_MOST_TYPES = 1000
_MOST_NAMED = 5
_SOURCE_NAME = re.compile(
    r"(patient|donor|subject|participant|animal|mouse|rat|session|slide|specimen)( ?(id|no|nr|number|name))?"
)
_SUBSTANTIAL = 5  # rows that a value has in a pattern, on average, if it is a whole sample and not one object


def _is_subject(values: pa.ChunkedArray, label_codes: Array) -> bool:
    """Given each pattern's value: each has one label and several patterns, and they are not
    just the labels.
    """
    codes = pc.index_in(values, pc.unique(values)).to_numpy().astype(np.int64)
    sizes = np.bincount(codes)
    pairs = len(np.unique(codes * (label_codes.max() + 1) + label_codes))
    return pairs == len(sizes) > len(np.unique(label_codes)) and float(np.median(sizes)) > 1


def _is_mark(column: Column) -> bool:
    """For a column that varies within patterns: a quantity or a few types, and not an id or a date."""
    if not column.first_values(1) or column.looks_like_dates() or pa.types.is_temporal(column.values.type):
        return False
    rows = len(column.values)
    distinct = len(pc.unique(column.values.cast(pa.string())))
    if column.looks_numeric():
        whole = not pc.any(pc.match_substring_regex(column.cleaned()[:1000], r"[.,]\d*[1-9]")).as_py()
        return not whole or distinct < rows / 2
    return distinct <= min(_MOST_TYPES, rows / 5)


def advise_of_subjects(constant: Mapping[str, pa.ChunkedArray], labels: Array, filled: Array) -> list[Note]:
    """From columns with a value for each pattern. Only the patterns in the mask `filled` count."""
    if not filled.any():
        return []
    label_codes = np.unique(labels[filled], return_inverse=True)[1]
    subjects = [name for name, values in constant.items() if _is_subject(values.filter(filled), label_codes)]
    return [
        Note(
            f"{name} looks like a subject: each of its values has several patterns and one label. "
            f"Unless you give --group {name}, a method can score well by recognising subjects",
            Topic.WARNING,
            suggests=("group", name),
        )
        for name in subjects[:_MOST_NAMED]
    ]


def advise_of_marks(varying: list[Column]) -> list[Note]:
    """From samples of the columns that vary within patterns."""
    found = (column.name for column in varying if _is_mark(column))
    marks = list(itertools.islice(found, _MOST_NAMED + 1))
    if not marks:
        return []
    named = ",".join(marks[:_MOST_NAMED])
    listed = f"{named},…" if len(marks) > _MOST_NAMED else named
    text = f"unused columns look like marks, which the methods can learn from: --marks {listed}"
    return [Note(text, suggests=("marks", named))]


def _is_overlay(column: Column, owners: Array, labels: Array) -> bool:
    """Whether its values behave as subjects do: each has one label and several patterns, yet shares them."""
    if not column.first_values(1) or len(column.values.unique()) * _SUBSTANTIAL > len(owners):
        return False
    cells = pd.DataFrame({"value": column.categories()[0], "owner": owners}).drop_duplicates()
    by_value = cells.assign(label=labels[cells["owner"]]).groupby("value")
    return bool(
        len(cells) * _SUBSTANTIAL <= len(owners)
        and len(set(labels[cells["owner"]])) > 1
        and by_value["label"].nunique().max() == 1
        and by_value.size().median() > 1
    )


def warn_of_overlaid(scan: Scan, labels: Array, ids: Sequence[str], exempt: Sequence[str]) -> list[Note]:
    """Ids that start again for each subject lay several subjects' patterns over one another."""
    names = [
        column.name
        for position, column in sorted(scan.varying.items())
        if column.name not in exempt
        and (_SOURCE_NAME.fullmatch(fold(column.name)) or _is_overlay(column, scan.owners[position], labels))
    ]
    return [
        Note(
            f"a pattern holds several values of {name}. If {ids[-1]} starts again for each {name}, "
            f'patterns lie over one another; --pattern "{",".join([name, *ids])}" parts them',
            Topic.WARNING,
            about=name,
        )
        for name in names[:_MOST_NAMED]
    ]
