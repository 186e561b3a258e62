"""Work orders: what a worker is told to compute. They carry descriptions and addresses, never arrays."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from typing import TypeAlias

from pointproc.frozen import fingerprint
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.study.clues import ClueSearch
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.methods import ResolvedMethod
from pointproc.study.scenes import Scene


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

_READS = {
    Kind.PATTERNS: [],
    Kind.INTENSITIES: [Kind.PATTERNS],
    Kind.DISTANCES: [Kind.PATTERNS],
    Kind.SCORES: [Kind.PATTERNS, Kind.DISTANCES],
    Kind.PERMUTATIONS: [Kind.PATTERNS, Kind.DISTANCES],
    Kind.CLUES: [Kind.PATTERNS],
}


@dataclass(frozen=True)
class Piece:
    """The same jobs for each of a scene's replications from `start` up to `stop`.

    `weight` is roughly the cost of one replication, and `size` the bytes that it stores.
    """

    scene: Scene
    start: int
    stop: int
    jobs: tuple[Job, ...]
    weight: float
    size: float

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def entries(self) -> int:
        return self.count * len(self.jobs)


@dataclass(frozen=True)
class Order:
    """The making of the unit `name` in a `store`, from the units that are its `inputs`."""

    store: str
    name: str
    pieces: tuple[Piece, ...]
    inputs: tuple[str, ...]

    @classmethod
    def of(cls, kind: Kind, batch: list[Piece], ledger: Ledger) -> Order:
        inputs: set[str] = set()
        for piece in batch:
            first, last = piece.scene.stored_under(piece.start), piece.scene.stored_under(piece.stop - 1)
            for source in _READS[kind]:
                scene = piece.scene.patterns_key if source is Kind.PATTERNS else piece.scene.key
                inputs |= ledger.holders(source, scene, first, last + 1)
        digest = fingerprint([(p.scene.key, p.start, p.stop, [job.key for job in p.jobs]) for p in batch])
        name = f"{kind}/{digest[:12]}-{uuid.uuid4().hex[:6]}"
        return cls(ledger.folder.url, name, tuple(batch), tuple(sorted(inputs)))
