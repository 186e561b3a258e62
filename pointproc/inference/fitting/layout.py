"""Where the sites lie: one lattice or several interlaced, shifted anew in each pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting.pool import Pool
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.sampling import draw_patterns, draw_shifts
from pointproc.windows import Region
from pointproc.windows.base import mesh

_APART = 10  # index steps between patterns or lattices, so that their sites are never neighbours


class Nearest(NamedTuple):
    """For each point: its nearest site's index and lattice, and its displacement from that site."""

    cells: Array
    lattices: Array
    displacements: Array


@dataclass(frozen=True, eq=False)
class Layout:
    """In pattern k, lattice j has the sites ``origins[k] + offsets[j] + index @ model.basis``.

    Attributes:
        model: What the lattices share. Its basis is reduced and its own origin is 0.
        origins: Shape (patterns, d); each is near the middle of its pattern.
        offsets: Shape (lattices, d); the first is 0.
    """

    model: LatticeModel
    origins: Array
    offsets: Array

    @classmethod
    def single(cls, model: LatticeModel, patterns: int) -> Self:
        """One lattice, with a site at 0 unless it floats."""
        return cls(model, np.zeros((patterns, model.dim)), np.zeros((1, model.dim)))

    @property
    def interlaced(self) -> bool:
        return len(self.offsets) > 1

    def but(self, **changes: Any) -> Self:
        """The same sites, with changes to the model."""
        return replace(self, model=replace(self.model, **changes))

    def near(self, places: Array) -> Self:
        """The same sites, with each pattern's origin moved to the cell that holds its place."""
        return replace(
            self, origins=self.origins + self.model.sites(self.model.cell_of(places - self.origins))
        )

    def nearest(self, pool: Pool) -> Nearest:
        return self.nearest_from_origin(pool.points - self.origins[pool.owners])

    def nearest_from_origin(self, places: Array) -> Nearest:
        """The same for places that are measured from their pattern's origin."""
        found = [nearest_sites(self.model, places - offset) for offset in self.offsets]
        if not self.interlaced:
            return Nearest(found[0][0], np.zeros(len(places), dtype=int), found[0][1])
        cells, displacements = (np.array(part) for part in zip(*found, strict=True))
        lattices = (displacements**2).sum(axis=2).argmin(axis=0)
        rows = np.arange(len(places))
        return Nearest(cells[lattices, rows], lattices, displacements[lattices, rows])

    def closest_sites(self) -> float:
        """The least distance between two sites."""
        first, second = np.triu_indices(len(self.offsets), 1)
        between = nearest_sites(self.model, self.offsets[first] - self.offsets[second])[1]
        return float(np.linalg.norm(np.vstack([between, self.model.basis]), axis=1).min())

    def sites_within(self, windows: Sequence[Region]) -> Pool:
        """The sites in each pattern's window."""
        arrays = []
        for origin, window in zip(self.origins, windows, strict=True):
            lattices = [replace(self.model, origin=origin + offset) for offset in self.offsets]
            sites = np.vstack([one.sites(one.indices_within(window.low, window.high)) for one in lattices])
            arrays.append(sites[window.contains(sites)])
        return Pool.of(arrays, windows)

    def draw(self, windows: Sequence[Region], rng: np.random.Generator) -> list[Array]:
        """A new pattern in each window. Those of one window are drawn together, which is quicker."""
        sharing: dict[Region, list[int]] = {}
        for pattern, window in enumerate(windows):
            sharing.setdefault(window, []).append(pattern)
        drawn: dict[int, Array] = {}
        for window, patterns in sharing.items():
            origin = self.origins[patterns[0]]
            apart = self.origins[patterns] - origin
            shifts = apart - self.model.sites(self.model.cell_of(apart))
            shifts += draw_shifts(self.model, len(patterns), rng)
            lattices = [replace(self.model, origin=origin + offset) for offset in self.offsets]
            parts = [draw_patterns(lattice, window, shifts, rng) for lattice in lattices]
            drawn |= {pattern: np.vstack([X[i] for X in parts]) for i, pattern in enumerate(patterns)}
        return [drawn[pattern] for pattern in range(len(windows))]


def nearest_sites(model: LatticeModel, points: Array) -> tuple[Array, Array]:
    """Each point's nearest site's index, and its displacement from that site. The basis must be reduced."""
    cells = model.cell_of(points)
    if model.dim > 1:
        steps = stencil(model.dim)
        vectors = steps @ model.basis
        cells += steps[
            ((vectors**2).sum(axis=1) - 2 * (points - model.sites(cells)) @ vectors.T).argmin(axis=1)
        ]
    return cells, points - model.sites(cells)


def stencil(dim: int) -> Array:
    """The index steps to a cell and the cells around it."""
    return mesh([np.array([-1.0, 0, 1])] * dim)


def site_labels(pool: Pool, nearest: Nearest) -> Array:
    """A row for each point, equal where they share a site, and 1 apart at neighbours on one lattice."""
    return np.column_stack([nearest.cells, _APART * pool.owners, _APART * nearest.lattices])
