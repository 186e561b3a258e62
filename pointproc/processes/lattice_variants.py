"""Processes whose sites are not one plain lattice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pointproc._support.errors import InputError, located, number, whole
from pointproc._support.expressions import parse
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.lattices.geometry import turn
from pointproc.lattices.laws import get_law
from pointproc.lattices.sampling import Draw, draw_indexed, draw_patterns, draw_shifts, label_rows
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.combinators import overlay
from pointproc.processes.lattice import Lattice
from pointproc.processes.mixtures import mixing_weights
from pointproc.windows import Box, Region, Window
from pointproc.windows.base import as_region, mesh

_INDICES = ("k", "h", "l")
_HONEYCOMB = np.array([[0, 0], [0.5, np.sqrt(3) / 2], [2, 0], [1.5, np.sqrt(3) / 2]])


def as_plane(window: Window, user: str) -> Region:
    """Refuse a window that is not a region of the plane, on behalf of `user`."""
    if window.dim != 2:
        raise InputError(f"{user} needs a window of 2 dimensions, not {window.dim}")
    return as_region(window, user)


@dataclass(frozen=True)
class Honeycomb(Process):
    """The corners of a tiling by hexagons, perturbed: four interlaced rectangular lattices.

    Args:
        side: The hexagons' side.
        scale, law, shift, rotation, vacancy: As for `Lattice`.

    Example:
        >>> process = pp.Honeycomb(side=1, scale=0.05)
        >>> X = process.sample(pp.Box([0, 0], [10, 10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    side: float = 1.0
    scale: float = 0.0
    law: str = "logistic"
    shift: float | Sequence[float] | str = 0.0
    rotation: float = 0.0
    vacancy: float = 0.0

    def __post_init__(self) -> None:
        number("side", self.side, above=0)
        self._layer()._model(2)

    def _layer(self) -> Lattice:
        rates = [1 / (3 * self.side), 1 / (np.sqrt(3) * self.side)]
        return Lattice(rates, self.scale, self.law, self.shift, rotation=self.rotation, vacancy=self.vacancy)

    def check(self, window: Window) -> None:
        as_plane(window, "a honeycomb")

    def intensity_at(self, points: Array) -> Array:
        """The mean density, the same at every point."""
        return len(_HONEYCOMB) * self._layer().intensity_at(points)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        model = self._layer()._model(2)
        plane = as_plane(window, "a honeycomb")
        shifts = draw_shifts(model, n, rng)
        origins = model.origin + self.side * _HONEYCOMB @ turn(self.rotation, 2)
        return overlay([draw_patterns(replace(model, origin=o), plane, shifts, rng) for o in origins])


@dataclass(frozen=True)
class PairedLattice(Process):
    """A process in the plane with one index: point k is (k/λ, k/λ), displaced along each axis.

    Its points gather along the diagonal; `Standardized` spreads them out.

    Args:
        rate, scale, law: As for `Lattice`.

    Example:
        >>> process = pp.PairedLattice(rate=5, scale=0.5)
        >>> X = process.sample(pp.Box([0, 0], [10, 10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    rate: float
    scale: float
    law: str = "logistic"

    def __post_init__(self) -> None:
        number("rate", self.rate, above=0)
        number("scale", self.scale, least=0)
        get_law(self.law)

    def check(self, window: Window) -> None:
        as_plane(window, "a paired lattice")

    def typical_count(self, window: Window) -> float:
        return self.rate * window.diameter

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        plane = as_plane(window, "a paired lattice")
        model = Lattice(self.rate, self.scale, self.law)._model(1)
        x, owners, indices = draw_indexed(model, Box(plane.low[:1], plane.high[:1]), np.zeros((n, 1)), rng)
        y = model.sites(indices) + self.scale * model.law.draw(x.shape, rng) if self.scale else x
        return Patterns.from_owners(np.hstack([x, y]), owners, n, window)


@dataclass(frozen=True)
class VaryingLattice(Process):
    """A finite lattice whose rate depends on the index: site k is at k/λ(k).

    Args:
        scale, law: As for `Lattice`.
        rate: A formula of the indices ``k``, ``h`` and ``l``, which run along x, y and z; or a function
            that takes one array for each index.
        extent: Each index runs from -extent to extent.

    Example:
        >>> process = pp.VaryingLattice(rate="1 + abs(k) / 10", scale=0.1, extent=50)
        >>> X = process.sample(pp.Box([0], [10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 1)
    """

    rate: float | str | Callable[..., Array]
    scale: float
    extent: int
    law: str = "logistic"

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"rate": _INDICES}

    def __post_init__(self) -> None:
        if isinstance(self.rate, str):
            with located("rate"):
                parse(self.rate).require(_INDICES)
        elif not callable(self.rate):
            number("rate", self.rate, above=0)
        number("scale", self.scale, least=0)
        whole("extent", self.extent)
        get_law(self.law)

    def _sites(self, dim: int) -> Array:
        check_limit("POINTS", (2.0 * self.extent + 1) ** dim)
        indices = mesh([np.arange(-self.extent, self.extent + 1.0)] * dim)
        if isinstance(self.rate, str):
            with located(f"rate, in {dim} dimension(s)"):
                parse(self.rate).require(_INDICES[:dim])
            found = parse(self.rate)(dict(zip(_INDICES, indices.T, strict=False)))
        else:
            found = self.rate(*indices.T) if callable(self.rate) else self.rate
        rates = np.broadcast_to(np.asarray(found, dtype=float), len(indices))
        for bad in np.flatnonzero(~((rates > 0) & np.isfinite(rates))):
            index = indices[bad].astype(int).tolist()
            raise InputError(f"rate is {rates[bad]:g} at index {index}, but must be positive and finite")
        return indices / rates[:, None]

    def check(self, window: Window) -> None:
        self._sites(as_region(window, "a lattice").dim)

    def typical_count(self, window: Window) -> float:
        return (2.0 * self.extent + 1) ** window.dim

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        sites = self._sites(window.dim)
        points = sites + self.scale * get_law(self.law).draw((n, *sites.shape), rng)
        return Patterns.from_owners(points, np.repeat(np.arange(n), len(sites)), n, window)


@dataclass(frozen=True)
class LatticeMixture(Process):
    """Each index takes its point from one of several lattices, chosen at random for that index.

    Args:
        lattices: Lattices of finite scale.
        weights: How often each is chosen; by default equally often.

    Example:
        >>> process = pp.LatticeMixture([pp.Lattice(1, 0.1), pp.Lattice(2, 0.1)])
        >>> X = process.sample(pp.Box([0], [10]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 1)
    """

    lattices: Sequence[Lattice]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        parts = self.lattices if isinstance(self.lattices, Sequence) else []
        if not parts or not all(isinstance(part, Lattice) and part.scale < np.inf for part in parts):
            raise InputError("lattices must be a list of lattice processes, each of finite scale")
        self._shares()

    def _shares(self) -> Array:
        return mixing_weights(self.weights, len(self.lattices), "lattice")

    def check(self, window: Window) -> None:
        for lattice in self.lattices:
            lattice.check(window)

    def intensity_at(self, points: Array) -> Array:
        """The mean density, the same at every point."""
        return self._shares() @ [lattice.intensity_at(points) for lattice in self.lattices]

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        region = as_region(window, "a lattice")
        models = [lattice._model(window.dim) for lattice in self.lattices]
        parts = [draw_indexed(model, region, draw_shifts(model, n, rng), rng) for model in models]
        points, owners, indices = Draw(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        sources = np.repeat(np.arange(len(parts)), [len(part.owners) for part in parts])
        choices = rng.choice(len(parts), len(owners), p=self._shares())
        kept = choices[label_rows(owners, indices)] == sources
        return Patterns.from_owners(points[kept], owners[kept], n, window)
