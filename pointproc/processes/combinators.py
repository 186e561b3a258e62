"""Processes made from other processes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.types import Array
from pointproc.lattices.geometry import turn
from pointproc.patterns import Patterns, as_points
from pointproc.processes.base import Process, joint_caveat, require_process, weighted_by_type
from pointproc.processes.lattice import per_axis
from pointproc.processes.poisson import AXES, SpatialFunction, as_function, evaluate_function
from pointproc.windows import Box, Window
from pointproc.windows.base import as_region, mesh, vector


def overlay(parts: Sequence[Patterns], numbered: bool = False) -> Patterns:
    """Unite pattern i of every part, for each i. With `numbered`, a point's mark is its part's number."""
    joined = Patterns.concatenate(parts)
    numbers = np.repeat(np.arange(len(parts)), [len(part.points) for part in parts])
    owners = np.concatenate([part.owners for part in parts])
    marks = numbers if numbered else joined.marks
    return Patterns.from_owners(joined.points, owners, len(parts[0]), joined.window, marks)


def mahalanobis(points: ArrayLike) -> Array:
    """Move points to mean 0 and covariance I. A direction with no spread stays at 0.

    Args:
        points: Shape (n, d).

    Returns:
        Shape (n, d).

    Example:
        >>> pp.mahalanobis([1, 2, 3]).round(6).ravel().tolist()[::2]
        [-1.0, 1.0]
    """
    array = as_points(points, np.shape(points)[1] if np.ndim(points) == 2 else 1)
    if len(array) < 2:
        return np.zeros_like(array)
    left, spread, right = np.linalg.svd(array - array.mean(axis=0), full_matrices=False)
    return (
        np.sqrt(len(array) - 1) * (left * (spread > 1e-12 * np.abs(array).max() * len(array) ** 0.5)) @ right
    )


@dataclass(frozen=True)
class Superposition(Process):
    """The union of independent processes.

    Args:
        processes: One or more.
        numbered: Mark each point with the position of its process in the list.

    Example:
        >>> process = pp.Superposition([pp.Poisson(20), pp.Thomas(5, 6, 0.02)])
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    processes: Sequence[Process]
    numbered: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.processes, Sequence) or not self.processes:
            raise InputError("processes must be a list of one process or more")
        for position, process in enumerate(self.processes):
            require_process(f"processes[{position}]", process)

    @property
    def caveat(self) -> str:
        return joint_caveat(self.processes)

    @property
    def types(self) -> tuple[str, ...]:
        return (
            () if self.numbered else tuple(sorted({name for part in self.processes for name in part.types}))
        )

    @property
    def is_poisson(self) -> bool:
        return all(process.is_poisson for process in self.processes)

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return weighted_by_type(self.processes, [1] * len(self.processes), points) if self.types else {}

    def check(self, window: Window) -> None:
        for process in self.processes:
            process.check(window)

    def intensity_at(self, points: Array) -> Array:
        return np.sum([process.intensity_at(points) for process in self.processes], axis=0)

    def mean_count(self, window: Window) -> float:
        return sum(process.mean_count(window) for process in self.processes)

    def typical_count(self, window: Window) -> float:
        return sum(process.typical_count(window) for process in self.processes)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        return overlay([process.draw(window, n, rng) for process in self.processes], self.numbered)


@dataclass(frozen=True)
class Derived(Process):
    """A process that alters the patterns of another."""

    process: Process

    def __post_init__(self) -> None:
        require_process("process", self.process)

    @property
    def caveat(self) -> str:
        return self.process.caveat

    @property
    def types(self) -> tuple[str, ...]:
        return self.process.types

    def _source(self, window: Window) -> Window:
        """Where the other process is drawn."""
        return window

    def check(self, window: Window) -> None:
        self.process.check(self._source(window))

    def typical_count(self, window: Window) -> float:
        return self.process.typical_count(self._source(window))


@dataclass(frozen=True)
class Thinned(Derived):
    """Keeps each point of a process independently.

    Args:
        process: The process to thin.
        keep: The probability of keeping a point: a number, a formula of ``x``, ``y`` and ``z``, or a
            function that takes one array for each coordinate.

    Example:
        >>> process = pp.Thinned(pp.Lattice(10, 0.01), keep="x")
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    keep: SpatialFunction

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"keep": AXES}

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "keep", as_function("keep", self.keep))

    def approximate(self, window: Window) -> Process:
        return Thinned(self.process.approximate(window), self.keep)

    def _chances(self, points: Array) -> Array:
        chances = evaluate_function("keep", self.keep, points)
        if chances.max(initial=0) > 1:
            raise InputError(f"keep reaches {chances.max():.4g}, but a probability must be at most 1")
        return chances

    def check(self, window: Window) -> None:
        super().check(window)
        self._chances(window.quadrature(2**10)[0])

    def intensity_at(self, points: Array) -> Array:
        return self.process.intensity_at(points) * self._chances(points)

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return {
            name: found * self._chances(points)
            for name, found in self.process.intensity_by_type(points).items()
        }

    @property
    def is_poisson(self) -> bool:
        return self.process.is_poisson

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        X = self.process.draw(window, n, rng)
        return X.keep_points(rng.random(len(X.points)) < self._chances(X.points), window)


@dataclass(frozen=True)
class Marked(Derived):
    """Gives each point of a process an independent mark.

    Args:
        process: The process to mark.
        distribution: A name in ``scipy.stats``, such as ``gumbel_r`` or ``randint``.
        parameters: That distribution's parameters, by name.
        name: The mark's name. Classifiers learn only from a mark that has one.

    Example:
        >>> process = pp.Marked(pp.Poisson(20), "expon", {"scale": 2})
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> X.marks.shape == (len(X.points),)
        True
    """

    distribution: str = "norm"
    parameters: Mapping[Any, float] | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._marks(1, np.random.default_rng(0))

    def _marks(self, size: int, rng: np.random.Generator) -> Array:
        from scipy import stats

        kinds = (stats.rv_continuous, stats.rv_discrete)
        known = {name: item for name, item in vars(stats).items() if isinstance(item, kinds)}
        if not isinstance(self.distribution, str) or self.distribution not in known:
            raise unknown("distribution", self.distribution, known)
        try:
            return known[self.distribution].rvs(**(self.parameters or {}), size=size, random_state=rng)
        except (TypeError, ValueError):
            raise InputError(
                f"parameters is {self.parameters!r}, which does not suit {self.distribution}; "
                f"see scipy.stats.{self.distribution} for their names and ranges"
            ) from None

    def intensity_at(self, points: Array) -> Array:
        return self.process.intensity_at(points)

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return self.process.intensity_by_type(points)

    def mean_count(self, window: Window) -> float:
        return self.process.mean_count(window)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        X = self.process.draw(window, n, rng)
        values = self._marks(len(X.points), rng)
        if self.name is None and X.named_marks:
            raise InputError("the process has named marks already, so this one needs a name too")
        marks = values if self.name is None else {**X.named_marks.columns, str(self.name): values}
        return Patterns(X.points, X.offsets, window, marks)


@dataclass(frozen=True)
class Transformed(Derived):
    """Stretches, then rotates, then shifts the points of a process.

    Args:
        process: The process to transform.
        stretch: A factor, or one for each axis.
        rotation: Degrees anticlockwise about the origin, in the plane of the first two axes.
        shift: A number, or one for each axis.

    Example:
        >>> process = pp.Transformed(pp.Thomas(25, 4, 0.02), stretch=[2, 0.5], rotation=30)
        >>> X = process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    stretch: float | Sequence[float] = 1.0
    rotation: float = 0.0
    shift: float | Sequence[float] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number("stretch", vector("stretch", self.stretch).min(), above=0)
        number("rotation", self.rotation)
        vector("shift", self.shift)

    def _matrix(self, dim: int) -> Array:
        return per_axis("stretch", self.stretch, dim)[:, None] * turn(self.rotation, dim)

    def _undo(self, points: Array) -> Array:
        dim = points.shape[1]
        return (points - per_axis("shift", self.shift, dim)) @ np.linalg.inv(self._matrix(dim))

    def _source(self, window: Window) -> Window:
        region = as_region(window, "a transformed process")
        corners = self._undo(mesh(list(np.column_stack([region.low, region.high]))))
        return Box(corners.min(axis=0), corners.max(axis=0))

    def intensity_at(self, points: Array) -> Array:
        return self.process.intensity_at(self._undo(points)) / np.linalg.det(self._matrix(points.shape[1]))

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        growth = np.linalg.det(self._matrix(points.shape[1]))
        return {
            name: found / growth for name, found in self.process.intensity_by_type(self._undo(points)).items()
        }

    @property
    def is_poisson(self) -> bool:
        return self.process.is_poisson

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        X = self.process.draw(self._source(window), n, rng)
        points = X.points @ self._matrix(window.dim) + per_axis("shift", self.shift, window.dim)
        return Patterns.from_owners(points, X.owners, n, window, X.marks)


@dataclass(frozen=True)
class Standardized(Derived):
    """Draws a process in `source` and applies `mahalanobis` to each pattern, which centres it on 0.

    Args:
        process: The process to draw.
        source: A window, or a box as one ``[low, high]`` for each axis.

    Example:
        >>> process = pp.Standardized(pp.PairedLattice(5, 0.5), source=[[0, 10], [0, 10]])
        >>> X = process.sample(pp.Disc([0, 0], 9), 3, rng=1)
        >>> len(X), X[0].shape[1]
        (3, 2)
    """

    source: Window | Sequence[Sequence[float]]

    def _source(self, window: Window) -> Window:
        source = self.source if isinstance(self.source, Window) else Box.from_sides(self.source)
        if source.dim != as_region(window, "a standardized process").dim:
            raise InputError(f"source has {source.dim} dimension(s), but the window has {window.dim}")
        return source

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        X = self.process.draw(self._source(window), n, rng)
        points = np.concatenate([np.empty((0, window.dim)), *map(mahalanobis, X)])
        return Patterns.from_owners(points, X.owners, n, window, X.marks)
