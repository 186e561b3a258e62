"""The one reader of users' tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.storage.tables.events import Events, read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.keywords import ColumnOptions, takes_column_options, worded
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import FileDefaults, Options, without_none

if TYPE_CHECKING:
    from pointproc.methods.trained import Trained

_NEEDS_WINDOWS = "the model learned from a window for each pattern; give the new ones with --own-windows"
_NO_PHASE = (
    "the model does not record where its periods began, and they must begin alike here, "
    "on the same weekday say; give --start, or train it again"
)


@takes_column_options
def read_patterns(source: Any, *, like: Trained | None = None, **columns: Unpack[ColumnOptions]) -> Events:
    """Read a table that has one row for each event. docs/your-data.md says more of each option.

    Args:
        source: The path of a file or a folder, a list of paths, a DataFrame, a GeoDataFrame or an AnnData.
        like: A fitted model. The table is then read as its training table was, into the same window
            and projection, so that the model can label it.
        **columns: The `ColumnOptions`, such as `label` and `pattern`.

    Returns:
        An object with `patterns`; their `labels`, `names` and `groups`, each of shape (patterns,);
        `notes` on what was left out, inferred or assumed; and `table`, a DataFrame with a row for each
        pattern. That has the label, group and `pattern` columns and any ``period``, as text, and then every
        other column of the source or the roster that is constant within each pattern. Blank cells are passed
        over, so a value on one row is the pattern's. Numbers are numbers, but codes such as 007 stay text.
        Its `recipe` prints as a line for each decision.

    Example:
        >>> table = pd.DataFrame({"odour": ["a", "a", "b"], "trial": [1, 1, 1], "t": [0.2, 0.9, 0.4]})
        >>> events = read_patterns(table, label="odour", pattern="trial", window="0:1")
        >>> events.labels.tolist(), events.patterns.counts.tolist()
        (['a', 'b'], [2, 1])
        >>> read_patterns(table.assign(dose=[5, 5, 8]), pattern="odour", window="0:1").table["dose"].tolist()
        [5, 8]
    """
    if like is None:
        return read_events(source, Options.of(columns), Purpose.LOOKING)
    return read_like(source, like, without_none(columns))


def read_like(source: Any, model: Trained, given: Mapping[str, Any]) -> Events:
    """Read a table for a model to label. The `given` options override the model's."""
    saved = {"space": "plane"} if model.columns_ is None else model.columns_  # arrays were never projected
    marks = {"marks": model.marks_, "adjust": model.covariates_} if model.columns_ is None else {}
    merged = {**saved, **marks, **given}
    if not model.own_windows_ and merged.get("own_windows") is not None:
        raise InputError("the model learned in one shared window; to use --own-windows, train with it too")
    window = None if model.own_windows_ else model.window_
    if model.own_windows_ and merged.get("own_windows") is None and merged.get("align"):
        raise InputError(_NEEDS_WINDOWS)
    usual: Json = {"inside": 1.0 if model.columns_ is None else None, **(model.file_defaults_ or {})}
    file_defaults = FileDefaults(**usual)
    options = Options.of(merged | {"window": window})
    if (options.time, options.every) != (saved.get("time"), saved.get("every")):
        file_defaults = replace(file_defaults, phase=None)
    events = read_events(source, replace(options, file_defaults=file_defaults), Purpose.PREDICTING)
    if model.own_windows_ and not events.patterns.own_windows:
        raise InputError(_NEEDS_WINDOWS)
    if options.time in events.options.coords and not file_defaults.phase and not options.start:
        return replace(events, remarks=(*events.remarks, Note(worded(_NO_PHASE), Topic.WARNING)))
    return events
