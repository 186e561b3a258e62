"""Each point's nearest neighbours."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.windows import Region
from pointproc.windows.disc import radius_holding


class NearestNeighbours(NamedTuple):
    """For each of the `centres`, the `rows` of its nearest other `points`, and their `distances`.

    Lengths are in the pattern's spacings. A neighbour that a small pattern lacks is infinitely far.
    """

    points: Array
    centres: Array
    rows: Array
    distances: Array


@dataclass(frozen=True)
class NeighbourSearch(State):
    """Finds `count` neighbours of each point.

    Attributes:
        interior_only: Look only from points away from the edge (minus sampling), so that the window's size
            and shape do not matter.
        margin: How far away that is: the radius that would hold this many Poisson neighbours.
        least_centres: With fewer such points, none is used.
    """

    interior_only: bool = False
    count: int = 6
    margin: float = 6.0
    least_centres: int = 3

    def of(self, pattern: SortedPattern) -> NearestNeighbours:
        if self not in pattern.found:
            pattern.found[self] = self._from_wider(pattern) or self._search(pattern)
        return pattern.found[self]

    def _search(self, pattern: SortedPattern) -> NearestNeighbours:
        points = pattern.points / pattern.spacing
        centres = self._centres(pattern)
        distances, rows = cKDTree(points, balanced_tree=False).query(points[centres], k=self.count + 1)
        return NearestNeighbours(points, centres, rows[:, 1:], distances[:, 1:])

    def _from_wider(self, pattern: SortedPattern) -> NearestNeighbours | None:
        """A part of what a search for more neighbours of all the points has found, if there was one."""
        for other, found in pattern.found.items():
            if isinstance(other, NeighbourSearch) and other.count >= self.count and not other.interior_only:
                centres = self._centres(pattern)
                kept = (table[centres, : self.count] for table in (found.rows, found.distances))
                return NearestNeighbours(found.points, centres, *kept)
        return None

    def _centres(self, pattern: SortedPattern) -> Array:
        window = pattern.window
        if not self.interior_only or not isinstance(window, Region):
            return np.arange(len(pattern))
        margin = pattern.spacing * radius_holding(self.margin, window.dim)
        interior = np.flatnonzero(window.edge_distance(pattern.given) > margin)
        return interior if len(interior) >= self.least_centres else interior[:0]
