"""Counts of pairs and of neighbours on a ladder of radii: what fits by simulation and checks both rest on."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.neighbour_kernels import BINS_IN_RUNG, neighbour_sums
from pointproc.patterns import Patterns
from pointproc.windows import Region, Window
from pointproc.windows.disc import ball_volume

RINGS_IN_RUNG = 2
_REACH = {1: 48.0, 2: 6.0}  # the largest radius in mean spacings; in space it is as below
_REACH_IN_SPACE = 3.0
_MOST_OF_SIDE = 0.4  # and as a share of the window's side
_FINEST = {1: 1 / 100}  # the least radius in mean spacings; off the line it is as below
_FINEST_OFF_LINE = 1 / 32
_LEAST_RUNGS = 3
_NEAR = 1.2  # mean spacings, within which pairs' directions count
_EDGE_PROBES = 1024


class NeighbourSums(NamedTuple):
    """Those of `neighbour_sums`; and the pairs that as many uniform points would put in each bin."""

    bins: Array
    moments: Array
    turns: Array
    uniform: Array


@dataclass(frozen=True)
class Ladder:
    """Radii that grow by √2 up to `reach`. On a sphere they are chords."""

    reach: float
    rungs: int
    spacing: float

    @classmethod
    def of(cls, window: Window, density: float, steps: Array) -> Self:
        """The ladder for points of that density. It starts above their resolution."""
        dim = window.dim
        spacing = density ** (-1 / dim)
        reach = min(_REACH.get(dim, _REACH_IN_SPACE) * spacing, _MOST_OF_SIDE * window.volume ** (1 / dim))
        least = max(_FINEST.get(dim, _FINEST_OFF_LINE) * spacing, 2 * float(steps.max()))
        return cls(reach, max(int(2 * np.log2(reach / least)) + 1, _LEAST_RUNGS), spacing)

    @property
    def edges(self) -> Array:
        """The outer radius of each bin."""
        rung, within = np.divmod(np.arange(self.rungs * BINS_IN_RUNG), BINS_IN_RUNG)
        return self.reach * np.sqrt(2.0 ** (rung - self.rungs) * (1 + (within + 1) / BINS_IN_RUNG))

    @property
    def radii(self) -> Array:
        """The radius of each rung."""
        return self.edges[BINS_IN_RUNG - 1 :: BINS_IN_RUNG]

    @property
    def ring_radii(self) -> Array:
        """The outer radius of each ring."""
        width = BINS_IN_RUNG // RINGS_IN_RUNG
        return self.edges[width - 1 :: width]

    def rings(self, bins: Array) -> Array:
        """Bins, along the last axis, summed into rings."""
        in_a_ring = BINS_IN_RUNG // RINGS_IN_RUNG
        return bins.reshape(*bins.shape[:-1], self.rungs * RINGS_IN_RUNG, in_a_ring).sum(axis=-1)

    def measure(self, X: Patterns) -> NeighbourSums:
        """Of patterns in one window."""
        window: Any = X.window
        points = np.ascontiguousarray((window.embed(X.points) - window.low) / self.reach)
        axis = int((window.high - window.low).argmax())
        near_rung = self.rungs - 1 + round(2 * np.log2(_NEAR * self.spacing / self.reach))
        bins, moments, turns = neighbour_sums(points, X.offsets, axis, self.rungs, near_rung)
        if axis:  # the kernel took the second axis first
            turns[:, 0] *= -1
        pairs = X.counts * (X.counts - 1) / 2
        return NeighbourSums(bins, moments, turns, np.outer(pairs, _pair_shares(self, window)))


@functools.lru_cache(maxsize=2048)
def _pair_shares(ladder: Ladder, window: Window) -> Array:
    """The chance that two uniform points are each bin's distance apart. A sphere is taken to have no edge."""
    edges = ladder.edges
    shells = np.diff(ball_volume(window.dim) * edges**window.dim, prepend=0) / window.volume
    if not isinstance(window, Region):
        return shells
    rng = np.random.default_rng(0)
    starts = window.quadrature(_EDGE_PROBES)[0] if window.dim == 1 else window.uniform(4 * _EDGE_PROBES, rng)
    directions = rng.standard_normal(starts.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = ladder.reach * np.array([0, 0.25, 0.5, 1])
    inside = [
        np.mean([window.contains(starts + way * radius * directions) for way in (1, -1)]) for radius in radii
    ]
    return shells * np.maximum(np.interp(edges, radii, inside), 1e-3)
