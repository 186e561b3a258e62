"""One replication of one scene, read from the store, or computed afresh where it was not kept."""

import functools
from collections.abc import Iterator

from pointproc._support.types import Array, Entry
from pointproc.distances.base import Distance
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Item
from pointproc.study.distance_blocks import DistanceBlock, cut_into_blocks
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.scenes import Scene

_MOST_HELD = 2**24  # distances that a replication keeps in memory rather than compute twice


class Replication:
    """Its `sample`, and what is derived from that."""

    def __init__(self, ledger: Ledger, scene: Scene, number: int) -> None:
        self.ledger = ledger
        self.scene = scene
        self.number = number
        stored = ledger.entry(Kind.PATTERNS, Item(scene.patterns_key, "patterns", scene.stored_under(number)))
        self.entry = stored or scene.draw(number)
        self.sample = scene.sample(self.entry, number)
        self._held: dict[DistanceBlock, Array] = {}

    def _stored(self, kind: Kind, key: str, number: int) -> Entry | None:
        return self.ledger.entry(kind, Item(self.scene.key, key, number))

    def intensities(self, wanted: IntensityMap) -> Entry:
        return self._stored(Kind.INTENSITIES, wanted.key, self.number) or wanted.compute(
            self.scene, self.sample
        )

    @functools.cached_property
    def _stored_blocks(self) -> list[DistanceBlock]:
        return [DistanceBlock.from_key(key) for key in self.ledger.keys(Kind.DISTANCES, self.scene.key)]

    def distances(self, distance: Distance, rows: Array, columns: Array) -> Iterator[Array]:
        """The distances between two rising lists of patterns, a block of rows at a time."""
        for block in cut_into_blocks(self.scene, distance, self._stored_blocks):
            wanted = rows[(rows >= block.start) & (rows < block.stop)] - block.start
            if len(wanted):
                yield self.block(block).take(wanted, axis=0).take(columns, axis=1)

    def block(self, block: DistanceBlock) -> Array:
        """One block of rows of the distance matrix."""
        size = self.scene.size
        if stored := self._stored(Kind.DISTANCES, block.key, self.scene.stored_under(self.number)):
            return stored["distances"].reshape(block.stop - block.start, size.references)
        if size.patterns * size.references > _MOST_HELD:
            return block.compute(self.sample)
        if block not in self._held:
            self._held[block] = block.compute(self.sample)
        return self._held[block]
