"""Storing what tasks computed. Tasks that end together in one process share their units.

Writing costs about the same for a small unit as for a large one, so a worker with many threads would
otherwise spend its time on files.
"""

import functools
import threading
import uuid
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from pointproc._support.types import Entry
from pointproc.storage.folders.contents import joined
from pointproc.storage.folders.files import Folder
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.units import Failure, Files, Item, Unit, commit, pack_unit
from pointproc.tasks.plan.batching import MOST_BYTES


class Stored(NamedTuple):
    """A unit of each kind; and the files of that of scores, which are small, so the driver need not read
    them.
    """

    units: list[Unit]
    scores: Files


@dataclass(eq=False)
class Output:
    """One task's entries and failures by kind, the seconds that they took, and in the end where they are."""

    entries: dict[Kind, dict[Item, Entry]] = field(default_factory=lambda: defaultdict(dict))
    failures: dict[Kind, list[Failure]] = field(default_factory=lambda: defaultdict(list))
    seconds: float = 0.0
    stored: Stored | None = None

    @functools.cached_property
    def size(self) -> int:
        entries = (entry for of_kind in self.entries.values() for entry in of_kind.values())
        return sum(array.nbytes for entry in entries for array in entry.values())


def write_outputs(folder: Folder, outputs: list[Output]) -> Stored:
    """Store them as one unit of each kind. Each attempt has a name of its own, so no file has two writers."""
    name = uuid.uuid4().hex[:16]
    seconds = sum(output.seconds for output in outputs)
    packed = {}
    for kind in Kind:
        entries = {item: entry for output in outputs for item, entry in output.entries.get(kind, {}).items()}
        failures = [failure for output in outputs for failure in output.failures.get(kind, ())]
        if entries or failures:
            packed[kind] = pack_unit(f"{kind}/{name}", entries, failures, seconds)
    scores = packed[Kind.SCORES][1] if Kind.SCORES in packed else {}
    return Stored(commit(folder, list(packed.values())), {file: joined(scores[file]) for file in scores})


class _Writer:
    """Whichever task has the turn also writes for those that wait."""

    def __init__(self) -> None:
        self._waiting: deque[Output] = deque()
        self._turn = threading.Lock()

    def store(self, folder: Folder, output: Output) -> Stored:
        self._waiting.append(output)
        with self._turn:
            if output.stored is None:
                self._write_with_others(folder, output)
        assert output.stored is not None
        return output.stored

    def _write_with_others(self, folder: Folder, own: Output) -> None:
        """If this fails, each of the others tries for itself."""
        together = [own]
        room = MOST_BYTES - own.size
        while self._waiting and room > 0:
            if (other := self._waiting.popleft()) is not own and other.stored is None:
                together.append(other)
                room -= other.size
        stored = write_outputs(folder, together)
        for output in together:
            output.stored = stored
            output.entries = {}


_writers: dict[tuple[str, str | None], _Writer] = {}


def store(folder: Folder, lease: str | None, output: Output) -> Stored:
    """Return once the output is safely stored."""
    return _writers.setdefault((folder.url, lease), _Writer()).store(folder, output)
