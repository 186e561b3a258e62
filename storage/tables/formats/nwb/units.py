"""An NWB file's units."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.formats.arrays.hdf5 import member, read
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.formats.nwb.columns import electrode_columns, plain_columns, ragged, required
from pointproc.storage.tables.formats.nwb.observing import ALWAYS, merged, without
from pointproc.storage.tables.notes import Note, Topic


class Units(NamedTuple):
    """For each unit: its `columns`, its sorted spikes, and the merged intervals in which it was `observed`.

    Attributes:
        tags: The columns that hold several words.
        is_stated: Whether the file says when they were observed, and not only when they were not.
    """

    columns: pd.DataFrame
    trains: list[Array]
    observed: list[Array]
    tags: list[str]
    is_stated: bool


def spans_of(table: Any) -> Array:
    """Shape (n, 2): the starts and stops of a table of intervals."""
    return np.column_stack([required(table, name) for name in ("start_time", "stop_time")]).astype(float)


def _names(ids: Array, columns: pd.DataFrame, notes: list[Note]) -> list[str]:
    """Ids may start again on each probe."""
    names = list(map(str, ids))
    if len(set(names)) == len(names):
        return names
    for probe in ("electrode_group", "group_name"):
        qualified = [f"{own}/{name}" for own, name in zip(columns.get(probe, []), names, strict=False)]
        if len(set(qualified)) == len(names):
            notes.append(Note(f"the units' ids repeat, so each is named with its {probe}"))
            return qualified
    notes.append(Note("the units' ids repeat, so they are numbered by their rows"))
    return list(map(str, range(len(names))))


def _trains(table: Any, notes: list[Note]) -> list[Array]:
    dataset = member(table, "spike_times")
    check_rows(dataset.size)
    trains = ragged(table, "spike_times", read(dataset).astype(float, copy=False))
    if backwards := sum(bool((np.diff(train) < 0).any()) for train in trains):
        text = (
            f"the spike times of {backwards:,} unit(s) go backwards, and were sorted. NWB counts them "
            "from the session's start; if these count from each trial's, the patterns are wrong"
        )
        notes.append(Note(text, Topic.WARNING))
    return [np.sort(train[np.isfinite(train)]) for train in trains]


def read_units(file: Any, notes: list[Note]) -> Units:
    """With the file's invalid times taken out of what was observed."""
    table = member(file, "units")
    trains = [] if table is None or member(table, "spike_times") is None else _trains(table, notes)
    if not any(map(len, trains)):
        raise InputError("this NWB file has no units with spike times")
    columns, tags, _ = plain_columns(table)
    places = {name: values for name, values in electrode_columns(table).items() if name not in columns}
    columns = columns.assign(**places)
    columns = columns.rename(columns={name: f"unit {name}" for name in ("trial", "unit", "time", "stretch")})
    columns.insert(0, "unit", _names(required(table, "id"), columns, notes))
    observed = [ALWAYS] * len(trains)
    if (stated := member(table, "obs_intervals")) is not None:
        parts = ragged(table, "obs_intervals", read(stated).astype(float).reshape(-1, 2))
        observed = list(map(merged, parts))
    if (invalid := member(file, "intervals/invalid_times")) is not None:
        removed = spans_of(invalid)
        observed = [without(own, removed) for own in observed]
    return Units(columns, trains, observed, [*tags, *places], stated is not None)
