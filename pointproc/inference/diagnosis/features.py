"""What is measured on the observed pattern and on each simulated one."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from pointproc._support.types import Array
from pointproc.windows import Region

HARMONICS = np.array([2, 4, 6])
CENTRAL_SHARES = np.array([0.05, 0.1, 0.25, 0.5, 0.75])
_RADII = 40
_DIRECTIONS = 3  # neighbours of each point
_RANKS = 8


class PatternSummaries(NamedTuple):
    """One pattern's features; or many patterns', stacked with the observed one first.

    Attributes:
        pairs: The number of pairs within each radius.
        nearest: The share of points whose nearest neighbour is within each of the neighbour radii.
        mean_nearest: The mean distance to the nearest neighbour.
        central: The distances from the pattern's middle that hold `CENTRAL_SHARES` of the points.
        coarse: The counts in a few large cells.
        adjacent: The correlation of the counts in small cells that touch.
        directions: Fourier coefficients, at `HARMONICS`, of the directions to near neighbours.
        copula: For each two axes, the joint distribution function of the coordinates' ranks.
    """

    pairs: Array
    nearest: Array
    mean_nearest: Array
    central: Array
    coarse: Array
    adjacent: Array
    directions: Array
    copula: Array


class Summariser:
    """Measures patterns of n points in one window. Edge effects cancel, since all have the same."""

    def __init__(self, window: Region, n: int) -> None:
        self.window = window
        self.n = n
        spacing = (window.volume / n) ** (1 / window.dim)
        steps = np.arange(1, _RADII + 1) / _RADII
        self.radii = min((12 if window.dim == 1 else 4) * spacing, window.diameter / 5) * steps**1.5
        self.neighbour_radii = (2 if window.dim == 1 else 1.4) * spacing * steps
        sides = window.high - window.low
        fill = min(float(sides.prod() / window.volume), 50)
        self.coarse = self._cells(fill * np.clip(n / 5, 4, 25))
        self.fine = self._cells(fill * max(n / 2, 4))
        probes = window.low + sides * qmc.Sobol(window.dim, seed=0).random_base2(
            int(fill * n).bit_length() + 4
        )
        probes = probes[window.contains(probes)]
        self.expected = self._counts(probes, self.fine) * (n / max(len(probes), 1))

    def _cells(self, size: float) -> Array:
        """Cells along each axis: about `size` in all, and at least two."""
        cells = np.array([len(axis) for axis in self.window.axes(int(size))])
        cells[cells.argmax()] = max(cells.max(), 2)
        return cells

    def _counts(self, points: Array, cells: Array) -> Array:
        window = self.window
        bins = np.clip(((points - window.low) / (window.high - window.low) * cells).astype(int), 0, cells - 1)
        return np.bincount(np.ravel_multi_index(tuple(bins.T), cells), minlength=cells.prod()).reshape(cells)

    def measure(self, points: Array) -> PatternSummaries:
        tree = KDTree(points)
        distances, neighbours = tree.query(points, _DIRECTIONS + 1)
        nearest = np.sort(distances[:, 1])
        from_middle = np.sort(np.linalg.norm(points - np.median(points, axis=0), axis=1))
        first, second = np.triu_indices(self.window.dim, 1)
        steps = (points[neighbours[:, 1:]] - points[:, None]).reshape(-1, self.window.dim)
        turns = steps[:, first] + 1j * steps[:, second]
        turns /= np.maximum(np.abs(turns), 1e-300)
        return PatternSummaries(
            pairs=(tree.count_neighbors(tree, self.radii) - self.n) / 2,
            nearest=np.searchsorted(nearest, self.neighbour_radii, side="right") / self.n,
            mean_nearest=nearest.mean(),
            central=from_middle[np.ceil(CENTRAL_SHARES * (self.n - 1)).astype(int)],
            coarse=self._counts(points, self.coarse).ravel(),
            adjacent=self._adjacent(points),
            directions=np.array([(turns**order).mean(axis=0) for order in HARMONICS]),
            copula=self._copula(points, first, second),
        )

    def _adjacent(self, points: Array) -> Array:
        excess = self._counts(points, self.fine) - self.expected
        rows = [np.moveaxis(excess, axis, 0) for axis in range(excess.ndim)]
        products = np.concatenate([(row[1:] * row[:-1]).ravel() for row in rows])
        return products.mean() / max((excess**2).mean(), 1e-12)

    def _copula(self, points: Array, first: Array, second: Array) -> Array:
        ranks = points.argsort(axis=0).argsort(axis=0) * _RANKS // self.n
        cells = (np.arange(len(first)) * _RANKS + ranks[:, first]) * _RANKS + ranks[:, second]
        table = np.bincount(cells.ravel(), minlength=len(first) * _RANKS**2).reshape(-1, _RANKS, _RANKS)
        return table.cumsum(axis=1).cumsum(axis=2).ravel()
