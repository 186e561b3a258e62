"""Patterns as the flat arrays that a store or a model holds."""

import json

import numpy as np

from pointproc._support.types import Entry
from pointproc.marks import Categories, Column, Marks
from pointproc.patterns import Patterns
from pointproc.windows import Window, build_window


def pack_patterns(X: Patterns) -> Entry:
    """The arrays that hold the patterns. docs/store.md describes them."""
    entry = {"points": X.points, "offsets": X.offsets}
    if isinstance(X.marks, Marks):
        columns = X.marks.columns
        headings = [[name, getattr(column, "levels", None)] for name, column in columns.items()]
        entry["mark_headings"] = np.array([json.dumps(heading) for heading in headings], dtype=object)
        entry["mark_values"] = np.concatenate(X.marks.as_numbers(), dtype=float)
    elif X.marks is not None:
        entry["marks"] = X.marks
    if X.own_windows:
        entry["windows"] = np.array([json.dumps(window.spec()) for window in X.windows], dtype=object)
    return entry


def unpack_patterns(entry: Entry, window: Window) -> Patterns:
    """The inverse. `window` is the shared one, for patterns without their own."""
    windows = [build_window(json.loads(text)) for text in entry.get("windows", ())]
    unnamed = entry["marks"] if len(entry.get("marks", ())) else None
    return Patterns(entry["points"], entry["offsets"], windows or window, _named_marks(entry) or unnamed)


def _named_marks(entry: Entry) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, heading in enumerate(entry.get("mark_headings", ())):
        name, levels = json.loads(heading)
        values = entry["mark_values"][position * len(entry["points"]) :][: len(entry["points"])]
        columns[name] = values if levels is None else Categories(values.astype(np.int32), tuple(levels))
    return columns
