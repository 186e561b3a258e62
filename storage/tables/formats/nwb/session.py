"""Spikes without trials: each stretch in which a unit was observed is a pattern."""

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Hints, Listing, Table
from pointproc.storage.tables.formats.frame import Joined
from pointproc.storage.tables.formats.nwb import observing
from pointproc.storage.tables.formats.nwb.units import Units
from pointproc.storage.tables.notes import Note, Topic


def _stretches(units: Units, hints: Hints) -> list[Array]:
    """For each unit, its intervals of observation; or the given window, if it saw all of that."""
    running = observing.recorded_span(units.trains)
    if hints.span:
        window = np.array([hints.span])
        possible = units.is_stated or observing.covers(running, *window.T)[0]
        return [window[observing.covers(own, *window.T) & possible] for own in units.observed]
    last = max(train[-1] for train in units.trains if len(train))
    start = running[0, 0] if running[0, 0] == 0 else min(train[0] for train in units.trains if len(train))
    bounded = [np.nan_to_num(own, neginf=start, posinf=last) for own in units.observed]
    return [own[own[:, 1] > own[:, 0]] for own in bounded]


def whole_session(units: Units, hints: Hints, notes: list[Note]) -> Table:
    """Times count from the session's start."""
    if hints.onset:
        raise InputError("--onset needs trials; name a table of intervals with --sheet")
    notes.append(Note("there are no trials, so times count from the session's start"))
    if hints.is_for_old_model:
        units = units._replace(observed=[observing.ALWAYS] * len(units.trains), is_stated=True)
    stretches = [observing.ALWAYS] * len(units.trains) if hints.is_for_old_model else _stretches(units, hints)
    if missed := sum(not len(own) for own in stretches):
        if missed == len(stretches):
            raise InputError(
                "no unit was observed throughout the window: see the file's obs_intervals and invalid_times, "
                "and when its spikes begin and end. Without --window each observed stretch is a pattern"
            )
        notes.append(Note(f"{missed:,} unit(s) left out: not observed throughout", Topic.WARNING))
    listed = []
    times = []
    for unit, (train, own) in enumerate(zip(units.trains, stretches, strict=True)):
        for number, (start, stop) in enumerate(own, 1):
            listed.append((unit, number, start, stop))
            times.append(
                np.append(
                    np.nan, train[np.searchsorted(train, start) : np.searchsorted(train, stop, "right")]
                )
            )
    positions, numbers, starts, stops = map(np.array, zip(*listed, strict=True))
    owners = np.repeat(np.arange(len(listed)), list(map(len, times)))
    spikes = pd.DataFrame({"stretch": numbers[owners], "time": np.concatenate(times)})
    table = Joined([(units.columns, positions[owners]), (spikes, None)])
    table.axes = ("time",)
    table.implied = {"pattern": ("unit",)}
    names = units.columns["unit"].to_numpy()[positions]
    observed = pd.DataFrame({"unit": names, "stretch": numbers, "t0": starts, "t1": stops})
    gaps = observing.merged(np.concatenate([observing.complement(own) for own in units.observed if len(own)]))
    table.listing = Listing(
        observed=None if hints.is_for_old_model else observed,
        gaps=tuple(map(tuple, gaps.tolist())),
        tag_columns=tuple(units.tags),
    )
    if len(gaps):
        table.implied = {"pattern": ("unit",), "own_windows": observed}
    if numbers.max() > 1 and not hints.cuts_periods:
        table.file_columns = ("stretch",)
        notes.append(Note("the recording has gaps, so each stretch between them is a pattern of its own"))
    if (unseen := sum(map(len, units.trains)) + len(times) - len(spikes)) and not hints.span:
        notes.append(Note(f"{unseen:,} spikes left out: at invalid or unobserved times", Topic.WARNING))
    return table
