"""A simulated scene whose patterns are only read, so that its processes' code is not needed."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

from pointproc.study.definition import Cell, Simulated
from pointproc.study.recipes import Recipe
from pointproc.study.revisions import Revisions
from pointproc.study.scenes import Size
from pointproc.study.simulated_scene import SimulatedScene

_NOTHING = Recipe("poisson", {"intensity": 0})  # stands in for each process


@dataclass(frozen=True)
class StoredScene(SimulatedScene):
    """It has the window, the classes and their sizes, and the key under which a store files them."""

    filed_key: str = ""

    @classmethod
    def filed_as(cls, key: str, source: Simulated, cell: Cell, seed: int) -> StoredScene:
        blank = replace(source, recipes=(_NOTHING,) * len(source.labels))
        scene = SimulatedScene.of(blank, cell, seed, Revisions({}))
        return cls(scene.written_window, seed, scene.classes, scene.samplers, scene.lengths, key)

    @functools.cached_property
    def key(self) -> str:
        return self.filed_key

    @functools.cached_property
    def size(self) -> Size:
        """The number of points is not known."""
        train, test = self._class_sizes.sum(axis=1).tolist()
        return Size(train + test, train, 0.0)
