"""Several processes at once: one for each type of point, or one chosen for each pattern."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located
from pointproc._support.types import Array
from pointproc.patterns import Patterns, window_or_windows
from pointproc.processes.base import (
    Process,
    first_likelihood_caveat,
    joint_caveat,
    require_process,
    type_codes,
    typed_marks,
    weighted_by_type,
)
from pointproc.processes.combinators import overlay
from pointproc.processes.lattice import Lattice
from pointproc.windows import Window
from pointproc.windows.base import vector


def mixing_weights(weights: Sequence[float] | None, count: int, each: str) -> Array:
    """Probabilities in proportion to the weights; by default equal."""
    given = np.ones(count) if weights is None else vector("weights", weights)
    if len(given) != count or given.min() <= 0:
        raise InputError(f"weights must be {count} positive numbers, one for each {each}")
    return given / given.sum()


def _require_density(process: Process, window: Window) -> None:
    process.check_likelihood(window)
    if isinstance(process, Lattice) and process.scale == 0:
        raise InputError("a lattice of scale 0 has no density to combine with others; give it a small scale")


@dataclass(frozen=True)
class Typed(Process):
    """Independent processes, whose points carry their process's name as the mark ``type``.

    Args:
        processes: The process of each type.

    Example:
        >>> process = pp.Typed({"tumour": pp.Thomas(10, 8, 0.03), "immune": pp.Poisson(40)})
        >>> sorted(set(process.sample(pp.Box([0, 0], [1, 1]), 3, rng=1).marks["type"]))
        ['immune', 'tumour']
    """

    processes: Mapping[Any, Process]

    def __post_init__(self) -> None:
        if not isinstance(self.processes, Mapping) or not self.processes or "" in self.processes:
            raise InputError(
                "processes must name a process for each type, as in {a: {type: poisson, …}, b: …}"
            )
        for name, process in self.processes.items():
            require_process(f"processes.{name}", process)
            if process.types:
                raise InputError(f"processes.{name} has types of its own; unite the two by a superposition")

    @property
    def _parts(self) -> dict[str, Process]:
        return {str(name): self.processes[name] for name in sorted(self.processes, key=str)}

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(self._parts)

    @property
    def caveat(self) -> str:
        return joint_caveat(self._parts.values())

    @property
    def is_poisson(self) -> bool:
        return all(process.is_poisson for process in self._parts.values())

    def check(self, window: Window) -> None:
        for name, process in self._parts.items():
            with located(f"processes.{name}"):
                process.check(window)

    def approximate(self, window: Window) -> Process:
        return Typed({name: process.approximate(window) for name, process in self._parts.items()})

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return {name: process.intensity_at(points) for name, process in self._parts.items()}

    def intensity_at(self, points: Array) -> Array:
        return np.sum(list(self.intensity_by_type(points).values()), axis=0)

    def mean_count(self, window: Window) -> float:
        return sum(process.mean_count(window) for process in self._parts.values())

    def typical_count(self, window: Window) -> float:
        return sum(process.typical_count(window) for process in self._parts.values())

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        parts = []
        for code, process in enumerate(self._parts.values()):
            X = process.draw(window, n, rng)
            marks = X.named_marks.columns | typed_marks(np.full(len(X.points), code), self.types).columns
            parts.append(Patterns(X.points, X.offsets, window, marks))
        return overlay(parts)

    def likelihood_caveat(self, window: Window) -> str:
        return first_likelihood_caveat(self._parts.values(), window)

    def check_likelihood(self, window: Window) -> None:
        for process in self._parts.values():
            _require_density(process, window)

    def log_likelihood(self, X: Patterns) -> Array:
        codes = type_codes(X, self.types)
        window = window_or_windows(X)
        total = X.sum_by_pattern(np.where(codes < len(self.types), 0, -np.inf))
        for code, process in enumerate(self._parts.values()):
            total += process.log_likelihood(X.keep_points(codes == code, window))
        return total


@dataclass(frozen=True)
class Choice(Process):
    """Each pattern comes from one of several processes, chosen at random for that pattern.

    Args:
        processes: One or more.
        weights: How often each is chosen; by default equally often.

    Example:
        >>> X = pp.Choice([pp.Lattice(1, 0), pp.Lattice(3, 0)]).sample(pp.Box([0], [10]), 20, rng=1)
        >>> sorted(set(X.counts.tolist()))
        [10, 30]
    """

    processes: Sequence[Process]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.processes, Sequence) or not self.processes:
            raise InputError("processes must be a list of one process or more")
        for position, process in enumerate(self.processes):
            require_process(f"processes[{position}]", process)
        self._shares()

    def _shares(self) -> Array:
        return mixing_weights(self.weights, len(self.processes), "process")

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(sorted({name for process in self.processes for name in process.types}))

    @property
    def caveat(self) -> str:
        return joint_caveat(self.processes)

    def check(self, window: Window) -> None:
        for process in self.processes:
            process.check(window)

    def intensity_at(self, points: Array) -> Array:
        """The mean over the choice."""
        return self._shares() @ [process.intensity_at(points) for process in self.processes]

    def intensity_by_type(self, points: Array) -> dict[str, Array]:
        return weighted_by_type(self.processes, self._shares(), points)

    def mean_count(self, window: Window) -> float:
        return float(self._shares() @ [process.mean_count(window) for process in self.processes])

    def typical_count(self, window: Window) -> float:
        return max(process.typical_count(window) for process in self.processes)

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        chosen = rng.choice(len(self.processes), n, p=self._shares())
        sizes = np.bincount(chosen, minlength=len(self.processes))
        parts = [
            process.draw(window, int(size), rng) for process, size in zip(self.processes, sizes, strict=True)
        ]
        return Patterns.concatenate(parts)[chosen.argsort(kind="stable").argsort()]

    def likelihood_caveat(self, window: Window) -> str:
        return first_likelihood_caveat(self.processes, window)

    def check_likelihood(self, window: Window) -> None:
        for process in self.processes:
            _require_density(process, window)
        require_all_or_none_typed(self.processes)

    def log_likelihood(self, X: Patterns) -> Array:
        self.check_likelihood(X.frame)
        logs = np.log(self._shares())[:, None] + [process.log_likelihood(X) for process in self.processes]
        return np.logaddexp.reduce(logs, axis=0)


def require_all_or_none_typed(processes: Sequence[Process]) -> None:
    """Densities with and without types are of different things, and cannot be compared."""
    if len({bool(process.types) for process in processes}) > 1:
        raise InputError("the likelihoods cannot be compared, since only some of the processes have types")
