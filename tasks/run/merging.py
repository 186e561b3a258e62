"""Joining stores of one study that were run apart."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pointproc._support.errors import InputError, RunError
from pointproc._support.progress import counted
from pointproc._support.types import Entry
from pointproc.storage.folders.files import Folder, Location
from pointproc.storage.results.group import write_results
from pointproc.storage.results.tally import Tally
from pointproc.storage.store.health import Status
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.manifest import open_store, read_layout, recorded_versions, write_layout
from pointproc.storage.store.units import DamagedError, Item, Unit, commit, fetch
from pointproc.study.cells import show_cell
from pointproc.tasks.plan.joining import Stored, joined
from pointproc.tasks.plan.laying_out import is_ours_current
from pointproc.tasks.plan.planning import Plan
from pointproc.tasks.run.engine import open_run

_COMPARED = (Kind.PATTERNS, Kind.SCORES)  # the rest follows from the patterns


@dataclass(frozen=True)
class _Part:
    layout: Layout
    ledger: Ledger

    @classmethod
    def at(cls, location: Location) -> "_Part":
        folder, layout = open_store(location)
        if not is_ours_current(layout):
            raise InputError(
                f"the methods or samplers of {folder.url} have been revised since; run its study again first"
            )
        return cls(layout, Ledger.read(folder, Kind))

    @property
    def url(self) -> str:
        return self.ledger.folder.url


def _alike(first: Entry, second: Entry) -> bool:
    """Timings aside, and to within what two kinds of processor may round differently."""
    for name in (first.keys() | second.keys()) - {"seconds"}:
        one, other = first.get(name, np.empty(0)), second.get(name, np.empty(0))
        if one.size == other.size == 0:
            continue
        if one.shape != other.shape:
            return False
        same = (
            np.allclose(one, other, rtol=1e-6, equal_nan=True)
            if one.dtype.kind == "f"
            else (one == other).all()
        )
        if not same:
            return False
    return True


def _held_by_both(first: Ledger, second: Ledger) -> Iterator[tuple[str, Item]]:
    for unit in counted("comparing", first.units.values()):
        for scene, key, start, stop in unit.runs if unit.kind in _COMPARED else ():
            for number in start + np.flatnonzero(second.done(unit.kind, scene, key, stop)[start:]):
                yield unit.kind, Item(scene, key, int(number))


def _require_agreement(first: _Part, second: _Part) -> None:
    for kind, item in _held_by_both(first.ledger, second.ledger):
        if not _alike(first.ledger.entry(kind, item) or {}, second.ledger.entry(kind, item) or {}):
            cell = first.layout.cells[first.layout.scene_cells.get(item.scene, [0])[0]]
            place = ", ".join(filter(None, [show_cell(cell), f"replication {item.replication}"]))
            raise InputError(
                f"{first.url} and {second.url} conflict: their {kind} differ at {place}, so they were made "
                "by different code. Run one of them again into a new store"
            )


def _adds_anything(unit: Unit, ledger: Ledger) -> bool:
    lacking = (
        not ledger.done(unit.kind, scene, key, stop)[start:].all() for scene, key, start, stop in unit.runs
    )
    return unit.name not in ledger.units and (bool(unit.failures) or any(lacking))


def merge_stores(stores: Sequence[Location], out: Folder) -> Status:
    """Copy the stores' work into `out`, which may be a store of that study already. They are left as they
    are.

    Conflicts are found before anything is written, and an interrupted merge can be repeated.
    """
    parts = [_Part.at(store) for store in [*([out.url] if read_layout(out) else []), *stores]]
    parts = list({part.url: part for part in parts}.values())
    before = read_layout(out)
    layout = joined([Stored(part.url, part.layout) for part in parts])
    if before:
        layout = replace(layout, superseded=before.superseded)
    try:
        for first, second in itertools.combinations(parts, 2):
            _require_agreement(first, second)
        with open_run(Plan(out, layout, before), may_replan=False) as run:
            write_layout(
                out, run.layout, [v for part in parts for v in recorded_versions(part.ledger.folder)]
            )
            for part in parts:
                for unit in counted("copying", part.ledger.units.values()):
                    if part.url != out.url and _adds_anything(unit, run.ledger):
                        run.ledger.add(*commit(out, [(unit, fetch(part.ledger.folder, unit))]))
            write_results(Tally(run.layout, run.ledger))
            return run.status()
    except DamagedError as error:
        holder = next(part.url for part in parts if error.args[0] in part.ledger.units)
        raise RunError(
            f"{holder}: {error.args[1]}; `pointproc status --verify` and a run repair it"
        ) from None
