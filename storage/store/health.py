"""What a store still lacks, what in it is damaged, and clearing the way for a repair."""

import contextlib
import json
from dataclasses import dataclass
from typing import NamedTuple

from pointproc._support.progress import counted
from pointproc.storage.folders.disk import PARTIAL
from pointproc.storage.folders.files import Folder, Location
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.manifest import MANIFESTS, open_store, read_manifests
from pointproc.storage.store.units import DamagedError, Failure, fetch, marker_path
from pointproc.study.cells import show_cell

_WRONG_FORM = ("it returned", "it called sys.exit")
_SUSPECTS = "suspects.json"  # what a verification found, for the next run to check and repair


class Failed(NamedTuple):
    """A failure, its `place` in words, and whether it was an error in a method."""

    place: str
    failure: Failure
    by_method: bool = False


@dataclass(frozen=True)
class Status:
    """A store's state.

    Attributes:
        progress: For each kind of work, the entries done and the entries needed.
        failures: The entries that the study needs and that failed.
        damage: What is wrong with each damaged unit.
    """

    layout: Layout
    progress: dict[str, tuple[int, int]]
    failures: list[Failed]
    damage: dict[str, str]

    @property
    def complete(self) -> bool:
        return not self.damage and all(done == needed for done, needed in self.progress.values())

    def shortfall(self) -> str:
        """What is missing and why, in a few lines."""
        lacking = [
            f"{needed - done:,} of {needed:,} {kind}"
            for kind, (done, needed) in self.progress.items()
            if done < needed
        ]
        lines = [f"missing: {', '.join(lacking)}"] if lacking else []
        for heading, texts in (
            ("failed", [f"{place}: {failure.error}" for place, failure, _ in self.failures]),
            ("damaged", list(self.damage.values())),
        ):
            lines += [f"{heading}: {text}" for text in texts[:5]]
            lines += [f"{heading}: {len(texts) - 5:,} more"] if len(texts) > 5 else []
        return "\n".join(lines)


def summarise(layout: Layout, ledger: Ledger, damage: dict[str, str] | None = None) -> Status:
    """Count what the ledger holds against what the layout needs."""
    progress = {}
    failures = []
    for kind in Kind:
        needs = {(need.scene, key): need.replications for need in layout.needs(kind) for key in need.keys}
        done = sum(int(ledger.done(kind, scene, key, count).sum()) for (scene, key), count in needs.items())
        progress[kind.value] = done, sum(needs.values())
        for failure in ledger.failures(kind):
            if (failure.scene, failure.key) in needs:  # not so if its revision has been superseded
                failures.append(
                    Failed(
                        _place(layout, kind, failure),
                        failure,
                        kind is Kind.SCORES and not failure.error.startswith(_WRONG_FORM),
                    )
                )
    return Status(layout, progress, failures, damage or {})


def _place(layout: Layout, kind: Kind, failure: Failure) -> str:
    cells = layout.scene_cells.get(failure.scene, [0])
    cell = next((cell for cell in cells if failure.key in layout.scores[cell]), cells[0])
    methods = dict(zip(layout.scores[cell], layout.methods, strict=True))
    what = methods.get(failure.key, kind.value)
    return ", ".join(
        filter(None, [show_cell(layout.cells[cell]), f"replication {failure.replication}", what])
    )


def _find_damage(ledger: Ledger, sizes: dict[str, int], thorough: set[str]) -> dict[str, str]:
    """Compare every file's size with its marker, and the checksums of the `thorough` units."""
    damage = dict(ledger.unreadable)
    for name, unit in counted("checking", ledger.units.items()):
        if name in thorough or any(
            sizes.get(f"{unit.folder}/{file}") != facts[0] for file, facts in unit.files.items()
        ):
            try:
                fetch(ledger.folder, unit)
            except DamagedError as error:
                damage[name] = error.args[1]
    return damage


def _suspects(folder: Folder, sizes: dict[str, int]) -> set[str]:
    try:
        return set(json.loads(folder.read(_SUSPECTS))) if _SUSPECTS in sizes else set()
    except (FileNotFoundError, ValueError):
        return set()


def store_status(location: Location, *, verify: bool = False) -> Status:
    """The state of a store, running or not. With `verify`, every byte is checked."""
    folder, layout = open_store(location)
    sizes = folder.sizes()
    ledger = Ledger.of_files(folder, sizes)
    damage = _find_damage(ledger, sizes, set(ledger.units) if verify else _suspects(folder, sizes))
    if damage and verify:
        with contextlib.suppress(OSError):  # the store may be read-only
            folder.write({_SUSPECTS: json.dumps(sorted(damage)).encode()})
    whole = read_manifests(folder)
    damage |= {name: f"{name} is missing or damaged" for name in MANIFESTS if name not in whole}
    return summarise(layout, ledger.without(damage), damage)


def discard(ledger: Ledger, names: list[str]) -> Ledger:
    """Delete units, markers first, so that their work is done again."""
    ledger.folder.remove(*map(marker_path, names))
    ledger.folder.remove(*(ledger.units[name].folder for name in names if name in ledger.units))
    return ledger.without(names)


def recover(folder: Folder) -> tuple[Ledger, list[str]]:
    """Delete damaged units and what killed writers left. Returns the ledger and the damage found.

    The caller holds the store's lock.
    """
    sizes = folder.sizes()
    ledger = Ledger.of_files(folder, sizes)
    damage = _find_damage(ledger, sizes, {*_suspects(folder, sizes), *ledger.names("results")})
    ledger = discard(ledger, list(damage))
    claimed = {unit.folder for unit in ledger.units.values()}
    litter = {path for path in sizes if path.endswith(PARTIAL) or path == _SUSPECTS}
    kinds = set(Kind)
    litter |= {
        "/".join(parts[:2]) for path in sizes if len(parts := path.split("/")) > 2 and parts[0] in kinds
    }
    folder.remove(*litter - claimed)
    return ledger, list(damage.values())
