"""Work orders: what a worker is told to compute. They carry descriptions and addresses, never arrays."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Unit
from pointproc.study.clues import ClueSearch
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.methods import ResolvedMethod
from pointproc.study.revisions import Role
from pointproc.study.scenes import Scene
from pointproc.tasks.plan.shipping import Shipment

ORDER_PREFIX = "pointproc-"  # of an order's name, which is its key on Dask
_NOTHING = Shipment()


@dataclass(frozen=True)
class Drawing:
    """The work of drawing a replication's patterns."""

    key = "patterns"


@dataclass(frozen=True)
class Permuting:
    """The work of scoring a method on a user's patterns with their labels shuffled."""

    method: ResolvedMethod

    @property
    def key(self) -> str:
        return self.method.key


# Each makes the entry of its `key`.
Job: TypeAlias = Drawing | IntensityMap | DistanceBlock | ResolvedMethod | Permuting | ClueSearch

_KINDS = {
    Drawing: Kind.PATTERNS,
    IntensityMap: Kind.INTENSITIES,
    DistanceBlock: Kind.DISTANCES,
    ResolvedMethod: Kind.SCORES,
    Permuting: Kind.PERMUTATIONS,
    ClueSearch: Kind.CLUES,
}


def kind_of(job: Job) -> Kind:
    return _KINDS[type(job)]


def reads_distances(job: Job) -> bool:
    method = job.method if isinstance(job, Permuting) else job
    return isinstance(method, ResolvedMethod) and bool(method.revisions.only(Role.DISTANCE).numbers)


class Gate(NamedTuple):
    """One replication's patterns or distances, as something that other work waits for."""

    kind: Kind
    scene: str
    replication: int


@dataclass(frozen=True)
class Piece:
    """The same jobs, in order, for each of a scene's replications from `start` up to `stop`.

    Attributes:
        weight: Roughly the seconds that one replication takes.
        size: The bytes that it stores.
        waits_for: What other tasks must store first.
        opens: What this piece is a part of, if others wait for that. It is then one job of one replication.
    """

    scene: Scene
    start: int
    stop: int
    jobs: tuple[Job, ...]
    weight: float
    size: float
    waits_for: Gate | None = None
    opens: Gate | None = None

    @property
    def count(self) -> int:
        return self.stop - self.start

    def inputs(self, ledger: Ledger) -> set[str]:
        """The units that it reads."""
        if Drawing() in self.jobs:
            return set()
        first = self.scene.stored_under(self.start)
        stop = self.scene.stored_under(self.stop - 1) + 1
        names = ledger.holders(Kind.PATTERNS, self.scene.patterns_key, first, stop)
        if any(map(reads_distances, self.jobs)):
            names |= ledger.holders(Kind.DISTANCES, self.scene.key, first, stop)
        return names


@dataclass(frozen=True)
class Order:
    """One task: its `pieces`, made from the `inputs` in a `store`, and stored as a unit of each kind.

    Attributes:
        lease: The token that shows the store to be still held, where it has no lock.
        shipment: What it needs of the user's own code.
    """

    store: str
    name: str
    pieces: tuple[Piece, ...]
    inputs: tuple[Unit, ...]
    lease: str | None
    shipment: Shipment

    @classmethod
    def of(
        cls, batch: Sequence[Piece], ledger: Ledger, lease: str | None, shipment: Shipment = _NOTHING
    ) -> Order:
        inputs = sorted(set().union(*(piece.inputs(ledger) for piece in batch)))
        name = ORDER_PREFIX + uuid.uuid4().hex
        return cls(
            ledger.folder.url, name, tuple(batch), tuple(ledger.units[n] for n in inputs), lease, shipment
        )
