"""Spikes cut by a table of intervals: each is a pattern, and the unit is a mark."""

from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import REPEATED_IDS, Hints, Listing, Table
from pointproc.storage.tables.formats.frame import Joined
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.formats.nwb import observing
from pointproc.storage.tables.formats.nwb.columns import plain_columns, required
from pointproc.storage.tables.formats.nwb.units import Units, spans_of
from pointproc.storage.tables.notes import Note, Topic


def _trial_columns(intervals: Any, notes: list[Note]) -> tuple[pd.DataFrame, list[str]]:
    columns, tags, unread = plain_columns(intervals)
    columns = columns.rename(columns={name: f"trial {name}" for name in ("trial", "unit", "time")})
    if unread:
        notes.append(Note(f"trial columns that hold lists or objects were not read: {shortened(unread)}"))
    ids = required(intervals, "id")
    if len(np.unique(ids)) < len(ids):
        notes.append(Note("the trials' ids repeat, so they are numbered by their rows"))
        columns.insert(0, REPEATED_IDS, ids)
        ids = np.arange(len(ids))
    columns.insert(0, "trial", ids)
    return columns, tags


def _onsets(trials: pd.DataFrame, spans: Array, name: str | None, notes: list[Note]) -> Array:
    """In the session's time."""
    if name is None:
        return spans[:, 0]
    column = trials.iloc[:, find_column(name, list(trials.columns))]
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        raise InputError(f"--onset {name}: this column does not hold times")
    onsets = column.to_numpy(dtype=float)
    notes.append(Note(f"times count from {column.name}"))
    known = np.isfinite(onsets)
    if not known.any():
        raise InputError(f"--onset {name}: no trial has one")
    starts, stops = spans[known].T
    longest = np.nanmax(stops - starts, initial=0)
    is_near = (onsets[known] >= starts - longest) & (onsets[known] <= np.fmax(starts, stops) + longest)
    if is_near.mean() > 0.5:
        return onsets
    if np.abs(onsets[known]).max() > longest:
        raise InputError(f"--onset {name}: its values lie far from their trials, so they are not their times")
    notes.append(Note(f"{column.name} was taken to count from each trial's start", Topic.WARNING))
    return spans[:, 0] + onsets


def _observed(units: Units, spans: Array, cuts: Array) -> Array:
    """Shape (units, trials): whether the unit was recorded throughout the cut, at a valid time."""
    seen = np.array([observing.covers(own, *cuts.T) for own in units.observed]) & (cuts[:, 1] > cuts[:, 0])
    trials = observing.merged(spans[np.isfinite(spans).all(axis=1)])
    if len(trials) and observing.is_kept_only_within(units.trains, trials):
        return seen & observing.covers(trials, *cuts.T)
    if units.is_stated:
        return seen
    return seen & observing.covers(
        observing.merged(np.concatenate([trials, observing.recorded_span(units.trains)])), *cuts.T
    )


def _spikes(train: Array, cuts: Array) -> tuple[Array, Array]:
    """Each spike's trial and time, after a placeholder for each trial."""
    firsts, lasts = np.searchsorted(train, cuts.T)
    sizes = lasts - firsts
    owners = np.repeat(np.arange(len(cuts)), sizes)
    rows = np.arange(len(owners)) + np.repeat(lasts - sizes.cumsum(), sizes)
    return np.append(np.arange(len(cuts)), owners), np.append(np.full(len(cuts), np.nan), train[rows])


def _refuse_before_session(spans: Array, cuts: Array, hints: Hints) -> None:
    """Of trials that were not observed: the window may be at fault, so the user chooses what to give up."""
    is_early = (cuts[:, 0] < 0) & (spans[:, 0] >= 0)
    has_chosen = fold("start_time") in map(fold, hints.wanted)
    if is_early.any() and not has_chosen and not hints.is_for_model:
        latest = spans[is_early, 0].max()
        raise InputError(
            f"the window of {is_early.sum():,} trial(s) starts before the session's time 0, when nothing was "
            f'recorded; start it later, or leave them out with --where "start_time>{latest}"'
        )


def _choose(units: Units, spans: Array, cuts: Array, hints: Hints, notes: list[Note]) -> tuple[Array, Array]:
    """The positions of the trials that most units saw, and of the units that saw them all."""
    seen = _observed(units, spans, cuts)
    timed = np.isfinite(cuts).all(axis=1)
    kept_trials = seen.mean(axis=0) > 0.5
    kept_units = seen[:, kept_trials].all(axis=1)
    if not kept_trials.any() or not kept_units.any():
        cut = "window around the trials" if hints.span else "trials"
        raise InputError(
            f"no unit was observed throughout the {cut}: "
            "see the file's obs_intervals and invalid_times, and whether it has spikes between its trials"
        )
    _refuse_before_session(spans[~kept_trials], cuts[~kept_trials], hints)
    extent = "throughout the window" if hints.span else "throughout"
    for lost, text in (
        (~timed, f"trial(s) left out: no {hints.onset or 'start or stop'}"),
        (timed & ~kept_trials, f"trial(s) left out: not observed {extent}"),
        (~kept_units, "unit(s) left out: not observed throughout"),
    ):
        if lost.any():
            notes.append(Note(f"{lost.sum():,} {text}", Topic.WARNING))
    if beyond := observing.count_beyond(units.trains, cuts[kept_trials]):
        text = (
            f"{beyond:,} trial(s) lie before the first spike or after the last, and count as silent. "
            "If nothing was recorded then, leave them out with --where; "
            "spike times must count from the session's start"
        )
        notes.append(Note(text, Topic.WARNING))
    if observing.has_dead_edge(units.trains, spans[kept_trials], cuts[kept_trials]):
        text = (
            "no unit ever fires at an end of the window, beyond the trials, and that counts as silence; "
            "if the file keeps only the spikes near its trials, give a smaller window"
        )
        notes.append(Note(text, Topic.WARNING))
    return np.flatnonzero(kept_trials), np.flatnonzero(kept_units)


def cut_by_trials(units: Units, intervals: Any, hints: Hints, notes: list[Note]) -> Table:
    """A given window is cut from the whole recording, whatever the trials' lengths."""
    trials, tags = _trial_columns(intervals, notes)
    spans = spans_of(intervals)
    onsets = _onsets(trials, spans, hints.onset, notes)
    windows = spans - onsets[:, None]
    cuts = np.where(np.isnan(windows), np.nan, spans)
    if hints.span and not hints.is_for_old_model:
        windows = np.tile(hints.span, (len(spans), 1))
        cuts = onsets[:, None] + windows
    kept_trials, kept_units = _choose(units, spans, cuts, hints, notes)
    trains = [units.trains[unit] for unit in kept_units]
    cuts = cuts[kept_trials]
    check_rows(observing.counts_within(trains, cuts).sum() + len(trains) * len(cuts))
    owners, times = zip(*(_spikes(train, cuts) for train in trains), strict=True)
    of_trials = kept_trials[np.concatenate(owners)]
    of_units = np.repeat(kept_units, list(map(len, owners)))
    since = np.clip(np.concatenate(times) - onsets[of_trials], *windows[of_trials].T)  # against rounding

    taken = set(map(fold, trials.columns))
    renamed = {name: f"unit {name}" for name in units.columns if fold(name) in taken}
    about_units = units.columns.rename(columns=renamed)
    table = Joined([(trials, of_trials), (about_units, of_units), (pd.DataFrame({"time": since}), None)])
    observed = pd.DataFrame({"trial": trials["trial"], "t0": windows[:, 0], "t1": windows[:, 1]}).iloc[
        kept_trials
    ]
    table.axes = ("time",)
    table.implied = {"pattern": ("trial",), "marks": ("unit:category",), "own_windows": observed}
    table.listing = Listing(
        observed=observed,
        unit_columns=tuple(about_units.columns),
        tag_columns=(*tags, *(renamed.get(name, name) for name in units.tags)),
        counts_from_onset=True,
    )
    held = np.count_nonzero(np.isfinite(since))
    total = sum(map(len, trains))
    once = observing.counts_within(trains, observing.merged(cuts)).sum()
    shared = ", some of them more than once" if held > once else ""
    text = f"{len(trains):,} units; {len(cuts):,} trials hold {min(held, once):,} of {total:,} spikes{shared}"
    notes.append(Note(text))
    return table
