"""Choosing the table of intervals that serves as an NWB file's trials."""

from typing import Any

from pointproc._support.errors import InputError, shortened, unknown
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.arrays.hdf5 import member
from pointproc.storage.tables.formats.nwb.columns import column_names
from pointproc.storage.tables.formats.nwb.session import whole_session
from pointproc.storage.tables.formats.nwb.trials import cut_by_trials
from pointproc.storage.tables.formats.nwb.units import read_units
from pointproc.storage.tables.notes import Note

_NO_TRIALS = "units"  # as a sheet


def _interval_tables(file: Any) -> dict[str, Any]:
    """Those under ``intervals``, and those of the processing modules."""
    modules = member(file, "processing") or ()
    tables: dict[str, Any] = {}
    for place in ["intervals", *(f"processing/{name}" for name in modules)]:
        group = member(file, place)
        for name in group if hasattr(group, "keys") else ():
            try:
                table = member(group, name)
            except InputError:  # it lies in another file, so it is not on offer
                if place == "intervals":
                    raise
                continue
            is_intervals = table is not None and {"start_time", "stop_time"} <= set(column_names(table))
            if is_intervals and name != "invalid_times" and len(member(table, "start_time") or ()):
                tables.setdefault(name, table)
    return tables


def _choose(tables: dict[str, Any], of_units: list[str], hints: Hints) -> str:
    """The one that is named, or that alone has the columns which the options name; else the trials."""
    if hints.sheet is not None:
        if hints.sheet not in [*tables, _NO_TRIALS]:
            raise unknown("table of intervals", hints.sheet, [*tables, _NO_TRIALS])
        return hints.sheet
    usual = "trials" if "trials" in tables else _NO_TRIALS
    if hints.is_for_old_model:
        return usual
    if hints.usual_sheet in [*tables, _NO_TRIALS]:
        return str(hints.usual_sheet)
    wanted = set(map(fold, hints.wanted)).difference(map(fold, of_units))
    scores = {
        name: len(wanted.intersection(map(fold, column_names(table)))) for name, table in tables.items()
    }
    best = [name for name, score in scores.items() if score == max(scores.values()) > 0]
    if not best or usual in best:
        return usual
    if len(best) > 1:
        raise InputError(f"the tables {shortened(best)} could each be the trials; choose with --sheet")
    return best[0]


def read_nwb(file: Any, hints: Hints) -> Table:
    """From an open HDF5 file."""
    notes: list[Note] = []
    units = read_units(file, notes)
    tables = _interval_tables(file)
    name = _choose(tables, list(units.columns), hints)
    if name not in ("trials", _NO_TRIALS):
        notes.append(Note(f"the trials are the rows of {name}"))
    if others := [other for other in tables if other != name]:
        notes.append(Note(f"other tables of intervals, which --sheet makes the trials: {shortened(others)}"))
    table = (
        cut_by_trials(units, tables[name], hints, notes)
        if name in tables
        else whole_session(units, hints, notes)
    )
    table.notes = notes
    table.sheet = name
    return table
