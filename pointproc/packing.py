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
        entry |= _pack_columns("mark", X.marks)
    elif X.marks is not None:
        entry["marks"] = X.marks
    if X.own_windows:
        entry["windows"] = np.array([json.dumps(window.spec()) for window in X.windows], dtype=object)
    if X.covariates:
        entry |= _pack_columns("covariate", X.covariates)
    return entry


def _pack_columns(kind: str, marks: Marks) -> Entry:
    headings = [[name, getattr(column, "levels", None)] for name, column in marks.columns.items()]
    return {
        f"{kind}_headings": np.array([json.dumps(heading) for heading in headings], dtype=object),
        f"{kind}_values": np.concatenate(marks.as_numbers(), dtype=float),
    }


def unpack_patterns(entry: Entry, window: Window) -> Patterns:
    """The inverse. `window` is the shared one, for patterns without their own."""
    windows = [build_window(json.loads(text)) for text in entry.get("windows", ())]
    unnamed = entry["marks"] if len(entry.get("marks", ())) else None
    marks = _unpack_columns(entry, "mark", len(entry["points"]))
    X = Patterns(entry["points"], entry["offsets"], windows or window, marks or unnamed)
    X.covariates = unpack_covariates(entry)
    return X


def unpack_covariates(entry: Entry) -> Marks:
    return Marks(_unpack_columns(entry, "covariate", len(entry["offsets"]) - 1))


def _unpack_columns(entry: Entry, kind: str, length: int) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for position, heading in enumerate(entry.get(f"{kind}_headings", ())):
        name, levels = json.loads(heading)
        values = entry[f"{kind}_values"][position * length :][:length]
        columns[name] = values if levels is None else Categories(values.astype(np.int32), tuple(levels))
    return columns
