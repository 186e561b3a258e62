"""A perturbed lattice in a given dimension, as arrays: its sites and where their points fall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.lattices.laws import Law
from pointproc.windows import Region
from pointproc.windows.base import mesh

_MOST_SITES = 2e8
_NEGLIGIBLE = 1e-9


def turn(degrees: float, dim: int) -> Array:
    """The matrix that turns row vectors anticlockwise in the plane of the first two axes."""
    matrix = np.eye(dim)
    if degrees:
        if dim < 2:
            raise InputError(f"rotation is {degrees:g}, but a line cannot be rotated; leave it out")
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        matrix[:2, :2] = [[cos, sin], [-sin, cos]]
    return matrix


@dataclass(frozen=True, eq=False)
class LatticeModel:
    """Index k has the site ``origin + k @ basis``; its point is displaced along each coordinate axis.

    Indices are whole numbers held as floats, since a Cauchy point can come from any distance.

    Attributes:
        basis: One lattice vector a row.
        occupancy: The probability that a site has a point.
        floating: Whether each pattern is shifted uniformly within a cell.
    """

    basis: Array
    origin: Array
    scale: float
    law: Law
    occupancy: float = 1.0
    floating: bool = False

    @property
    def dim(self) -> int:
        return len(self.basis)

    @cached_property
    def inverse(self) -> Array:
        """The reciprocal basis, one vector a column, in cycles per unit length."""
        return np.linalg.inv(self.basis)

    @cached_property
    def cell_volume(self) -> float:
        return abs(float(np.linalg.det(self.basis)))

    @property
    def spacing(self) -> float:
        """The side of a cube as large as a cell."""
        return float(self.cell_volume ** (1 / self.dim))

    @property
    def rate(self) -> float:
        """The geometric mean of the rates along the lattice vectors."""
        return float(np.linalg.norm(self.basis, axis=1).prod() ** (-1 / self.dim))

    @property
    def density(self) -> float:
        """Points per unit volume."""
        return self.occupancy / self.cell_volume

    @cached_property
    def half_cell(self) -> Array:
        """How far a cell extends from its site along each axis."""
        return np.abs(self.basis).sum(axis=0) / 2

    def is_poisson(self, window: Region) -> bool:
        """Whether the scale is infinite, or so large that the window cannot tell."""
        return self.scale * _NEGLIGIBLE > max(window.diameter, self.spacing)

    def sites(self, indices: Array) -> Array:
        return self.origin + indices @ self.basis

    def cell_of(self, points: Array) -> Array:
        """The index of the cell that holds each point."""
        return np.rint((points - self.origin) @ self.inverse)

    def indices_within(self, low: Array, high: Array) -> Array:
        """The indices of the sites in a box, with a few more from just outside it."""
        centre = ((low + high) / 2 - self.origin) @ self.inverse
        extent = (high - low) / 2 @ np.abs(self.inverse)
        first = np.floor(centre - extent)
        last = np.ceil(centre + extent)
        size = max(np.prod(high - low) / self.cell_volume, np.prod((last - first + 1)[:-1]))
        if size > _MOST_SITES:
            raise InputError(
                f"the window holds about {size:.3g} sites, too many; lower the rate or shrink it"
            )
        if self.dim == 1:
            return np.arange(first[0], last[0] + 1)[:, None]
        rows = mesh([*(np.arange(a, b + 1) for a, b in zip(first[:-1], last[:-1], strict=True)), np.zeros(1)])
        moving = np.abs(self.basis[-1]) > _NEGLIGIBLE * self.spacing
        ends = (np.stack([low, high])[:, None] - self.sites(rows))[..., moving] / self.basis[-1, moving]
        start = np.floor(ends.min(axis=0).max(axis=1))
        lengths = np.maximum(np.ceil(ends.max(axis=0).min(axis=1)) - start + 1, 0).astype(np.int64)
        indices = np.repeat(rows, lengths, axis=0)
        indices[:, -1] = np.arange(len(indices)) + np.repeat(start - np.cumsum(lengths) + lengths, lengths)
        return indices

    def landing(self, sites: Array, low: Array, high: Array) -> Array:
        """The probability that each site's point, if it has one, falls in a box."""
        if self.scale == 0:
            probes = self.nudged(sites)
            return ((probes >= low) & (probes <= high)).all(axis=1).astype(float)
        centres = (sites - (low + high) / 2) / self.scale
        halves = (high - low) / 2 / self.scale
        return self.law.mass(centres, halves).prod(axis=1)

    def nudged(self, sites: Array) -> Array:
        """Sites moved a hair down each axis: at scale 0, one on a window's lower edge is left out."""
        return sites - (_NEGLIGIBLE * self.spacing + 4 * np.spacing(np.abs(sites)))
