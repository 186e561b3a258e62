"""NWB files: each unit's spikes, cut by the trials."""

from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened
from pointproc._support.loading import import_extra
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.notes import Note, Topic

_SLACK = 1e-6  # seconds


def _plain_columns(table: Any, name: str) -> pd.DataFrame:
    """The ids under `name`, and the columns that hold one number or word for each row."""
    found = {name: np.asarray(table.id[:])}
    for key in table.colnames:
        if type(table[key]).__name__ == "VectorData" and len(table[key].shape) == 1:
            values = np.asarray(table[key][:])
            if values.dtype != object or all(isinstance(value, str | bytes) for value in values):
                found[key if key not in ("trial", "unit", "time") else f"{name} {key}"] = values
    return pd.DataFrame(found)


def _observed(recording: Any, starts: Array, stops: Array) -> Array:
    """Shape (units, trials): whether the unit was recorded throughout the trial, at a valid time."""
    seen = np.ones((len(recording.units), len(starts)), dtype=bool)
    for unit in range(len(seen)) if "obs_intervals" in recording.units.colnames else ():
        begun, ended = np.reshape(recording.units["obs_intervals"][unit], (-1, 2)).T[..., None]
        overlaps = np.maximum(np.minimum(ended, stops) - np.maximum(begun, starts), 0)
        seen[unit] = overlaps.sum(axis=0) >= stops - starts - _SLACK
    if (invalid := recording.invalid_times) is not None:
        begun, ended = (np.asarray(invalid[key][:])[:, None] for key in ("start_time", "stop_time"))
        seen &= ~((begun < stops) & (ended > starts)).any(axis=0)
    return seen & (stops > starts)


def _spikes(times: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """Each spike within a trial: that trial's position, and the time since it began."""
    times = np.sort(times)
    firsts, lasts = np.searchsorted(times, starts), np.searchsorted(times, stops)
    owners = np.repeat(np.arange(len(starts)), lasts - firsts)
    rows = np.arange(len(owners)) + np.repeat(lasts - (lasts - firsts).cumsum(), lasts - firsts)
    return owners, times[rows] - starts[owners]


def _cut(recording: Any) -> Table:
    units = _plain_columns(recording.units, "unit")
    trials = _plain_columns(recording.trials, "trial")
    seen = _observed(recording, trials["start_time"].to_numpy(), trials["stop_time"].to_numpy())
    kept_trials = seen.mean(axis=0) > 0.5
    kept_units = np.flatnonzero(seen[:, kept_trials].all(axis=1))
    if not kept_trials.any() or not len(kept_units):
        raise InputError("no unit was observed throughout the trials; see obs_intervals and invalid_times")
    trials = trials[kept_trials].reset_index(drop=True)
    starts, stops = trials["start_time"].to_numpy(), trials["stop_time"].to_numpy()
    recorded = [np.asarray(recording.units["spike_times"][int(unit)]) for unit in kept_units]
    owners, times = zip(*(_spikes(own, starts, stops) for own in recorded), strict=True)
    spikes = units.iloc[np.repeat(kept_units, list(map(len, times)))].assign(time=np.concatenate(times))
    spikes = spikes.set_axis(np.concatenate(owners)).astype({"unit": str})
    spikes = spikes.rename(columns={name: f"unit {name}" for name in trials})
    table = Frame(trials.join(spikes).reset_index(drop=True))
    windows = pd.DataFrame({"trial": trials["trial"], "t0": 0.0, "t1": stops - starts})
    table.axes = ("time",)
    table.implied = {"pattern": ("trial",), "marks": ("unit:category",), "own_windows": windows}
    total = sum(map(len, recorded))
    text = f"{len(kept_units):,} units; {len(trials):,} trials hold {len(spikes):,} of {total:,} spikes"
    table.notes.append(Note(text))
    if unread := [key for key in recording.trials.colnames if not {key, f"trial {key}"} & set(trials)]:
        table.notes.append(
            Note(f"trial columns that hold lists or objects were not read: {shortened(unread)}")
        )
    for lost, what in (((~kept_trials).sum(), "trial"), (len(units) - len(kept_units), "unit")):
        if lost:
            table.notes.append(Note(f"{lost:,} {what}(s) left out: not observed throughout", Topic.WARNING))
    return table


def _uncut(recording: Any) -> Table:
    units = _plain_columns(recording.units, "unit")
    times = [np.asarray(recording.units["spike_times"][unit]) for unit in range(len(units))]
    table = Frame(units.loc[units.index.repeat(list(map(len, times)))].assign(time=np.concatenate(times)))
    table.axes = ("time",)
    table.implied = {"pattern": ("unit",)}
    table.notes.append(Note("there are no trials, so times count from the session's start"))
    return table


def read_nwb(file: Any) -> Table:
    """From an open HDF5 file. Each trial is a pattern in its own window, and the unit is a mark."""
    pynwb = import_extra("pynwb", "nwb", "an NWB file")
    with pynwb.NWBHDF5IO(file=file, mode="r", load_namespaces=True) as stream:
        recording = stream.read()
        if recording.units is None or "spike_times" not in recording.units.colnames:
            raise InputError("this NWB file has no units with spike times")
        return _uncut(recording) if recording.trials is None else _cut(recording)
