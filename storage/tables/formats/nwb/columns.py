"""The columns of NWB's dynamic tables, as the schema of hdmf-common lays them out."""

from typing import Any

import h5py
import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import TAG_SEPARATOR
from pointproc.storage.tables.formats.arrays.hdf5 import attribute, member, read

_OF_ELECTRODES = ("location", "group_name")  # the columns that a unit takes from its electrodes
_NOT_COLUMNS = ("spike_times", "obs_intervals", "electrodes", "waveforms", "waveform_mean", "waveform_sd")


def column_names(table: Any) -> list[str]:
    names = np.ravel(table.attrs.get("colnames", []))
    return [name.decode(errors="replace") if isinstance(name, bytes) else str(name) for name in names]


def required(table: Any, name: str) -> Array:
    """The values of a column that the schema demands."""
    if (dataset := member(table, name)) is None:
        raise InputError(f"{table.name} lacks the column {name}")
    return read(dataset)


def ragged(table: Any, name: str, values: Array) -> list[Array]:
    """A column's `values`, parted among the rows by its index; without one, each row has one."""
    index = member(table, f"{name}_index")
    ends = np.arange(1, len(values) + 1) if index is None else read(index).astype(np.int64)
    if len(ends) != len(required(table, "id")) or (np.diff([0, *ends, len(values)]) < 0).any():
        raise InputError(f"the index of {table.name}/{name} does not fit its table; the file is damaged")
    return np.split(values, ends)[:-1]


def _joined(words: Array) -> str:
    return TAG_SEPARATOR.join(sorted(set(map(str, words))))


def _values(dataset: Any) -> Array | None:
    """With enumerations and references as names; None for what is neither a number nor a word."""
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != 1 or dataset.dtype.names:
        return None
    if h5py.check_ref_dtype(dataset.dtype):
        return np.array([dataset.file[own].name.rpartition("/")[2] for own in read(dataset)], dtype=object)
    if "elements" in dataset.attrs:
        return read(dataset.file[dataset.attrs["elements"]])[read(dataset)]
    return read(dataset)


def plain_columns(table: Any) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The columns with one number or word for each row; those of them that are tags; and those not read."""
    found: dict[str, Any] = {}
    tags = []
    unread = []
    for name in column_names(table):
        if name in _NOT_COLUMNS:
            continue
        is_ragged = member(table, f"{name}_index") is not None
        is_per_spike = is_ragged and name.startswith("spike_")  # as long as the spike times, and of no use
        is_nested = member(table, f"{name}_index_index") is not None
        values = None if is_per_spike or is_nested else _values(member(table, name))
        if values is None:
            unread.append(name)
        elif not is_ragged:
            found[name] = values
        elif values.dtype == object or not len(values):
            found[name] = list(map(_joined, ragged(table, name, values)))
            tags.append(name)
        elif max(map(len, parts := ragged(table, name, values))) == 1:
            found[name] = [float(own[0]) if len(own) else np.nan for own in parts]
        else:
            unread.append(name)
    return pd.DataFrame(found, index=pd.RangeIndex(len(required(table, "id")))), tags, unread


def electrode_columns(units: Any) -> dict[str, list[str]]:
    """Where each unit was recorded: by its electrodes, its peak channel or else its group of electrodes."""
    electrodes = member(units.file, "general/extracellular_ephys/electrodes")
    if (region := member(units, "electrodes")) is not None and electrodes is not None:
        rows = ragged(units, "electrodes", read(region))
    elif (peaks := member(units, "peak_channel_id")) is not None and electrodes is not None:
        ids = required(electrodes, "id")
        rows = [np.flatnonzero(ids == peak) for peak in read(peaks)]
    elif (groups := member(units, "electrode_group")) is not None:
        return {"location": [attribute(units.file[group], "location") or "" for group in read(groups)]}
    else:
        return {}
    columns = {name: _values(member(electrodes, name)) for name in _OF_ELECTRODES}
    return {
        name: [_joined(values[own]) for own in rows] for name, values in columns.items() if values is not None
    }
