"""What every way of fitting gives, and what it is given."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pointproc._support.errors import InputError, unknown
from pointproc._support.frozen import EMPTY, Frozen
from pointproc._support.loading import check_options, options_of
from pointproc._support.types import Array
from pointproc.inference.models.space import TAILS, Interval, Space
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Window

T = TypeVar("T")
Key = tuple[str, ...]  # an argument's name, and then any types that index it
Values = Mapping[Key, float]
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Runner:
    """Runs tasks here or on an executor, and tells of its progress."""

    executor: Executor | None = None
    progress: Progress | None = None

    def map(self, stage: str, function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
        tasks = list(items)
        results = []
        for result in map(function, tasks) if self.executor is None else self.executor.map(function, tasks):
            results.append(result)
            if self.progress:
                self.progress(stage, len(results), len(tasks))
        return results


@dataclass(frozen=True)
class Family:
    """A process's class, with the arguments that are held fixed."""

    name: str
    cls: type[Process]
    fixed: Frozen = EMPTY

    def space(self, window: Window, count: float) -> Space:
        """The other parameters' ranges, for patterns of about `count` points."""
        ranges = self.cls.free_parameters(window, count)
        if not ranges:
            raise InputError(
                f"{self.name} declares no free parameters, so it cannot be fitted; give its class the "
                "method free_parameters(window, count), which returns each one's range"
            )
        check_options(self.cls, {**ranges, **self.fixed})
        free = {name: ends for name, ends in ranges.items() if name not in self.fixed}
        if not free:
            raise InputError(
                "every parameter is fixed, so there is nothing to fit; `diagnose` tests a process"
            )
        return Space.of(free)

    def check_fixed(self) -> None:
        known = options_of(self.cls)
        if not any(item.kind is item.VAR_KEYWORD for item in known.values()):
            for name in sorted(set(self.fixed).difference(known)):
                raise unknown(f"argument of {self.name}", name, known)

    def build(self, window: Window, values: Values) -> Process:
        return self.cls.from_parameters(window, **{**self.fixed, **nested(values)})


def nested(flat: Mapping[Key, T]) -> dict[str, Any]:
    """Values by key, as a process's arguments."""
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        branch = tree
        for name in key[:-1]:
            branch = branch.setdefault(name, {})
        branch[key[-1]] = value
    return tree


def flattened(tree: Mapping[str, Any], above: Key = ()) -> dict[Key, Any]:
    """The inverse of `nested`."""
    flat = {}
    for name, value in tree.items():
        key = (*above, str(name))
        flat.update(flattened(value, key) if isinstance(value, Mapping) else {key: value})
    return flat


def no_statistics(X: Patterns) -> Array:
    return np.empty((len(X), 0))


@dataclass(frozen=True)
class Estimate:
    """One family, fitted.

    Attributes:
        build: The family's process for any values of the parameters.
        draw: A process whose parameters are drawn from their uncertainty.
        complexity: The number of parameters, a trend's apart.
        statistics: For patterns of one window, a row each. The rows' sum carries what the fit takes from
            patterns, beyond their count, so the check holds it fixed.
        log_likelihood: At the estimate, where it is known; less the price of a trend's freedom.
        settings: The arguments that were chosen or fixed, and not estimated.
        objection: The p-value and finding of a test of the family's own, if that rejects the fit.
        doubt: Why passing the check would not show that the family is right, if it would not.
    """

    model: str
    method: str
    values: Values
    intervals: Mapping[Key, Interval]
    unidentified: tuple[Key, ...]
    build: Callable[[Values], Process]
    draw: Callable[[np.random.Generator], Process]
    complexity: float
    statistics: Callable[[Patterns], Array] = no_statistics
    log_likelihood: float | None = None
    settings: Mapping[Key, Any] = field(default_factory=dict)
    has_trend: bool = False
    notes: tuple[str, ...] = ()
    objection: tuple[float, str] | None = None
    doubt: str = ""

    @property
    def process(self) -> Process:
        return self.build(self.values)


def draw_row(
    build: Callable[[Values], Process], keys: tuple[Key, ...], rows: Array, rng: np.random.Generator
) -> Process:
    """The process of one of the rows of parameters."""
    return build(dict(zip(keys, rows[rng.integers(len(rows))].tolist(), strict=True)))


def from_draws(
    family: Family, window: Window, method: str, space: Space, centre: Array, draws: Array, **more: Any
) -> Estimate:
    """The estimate whose uncertainty is a posterior's draws, in the space's coordinates."""
    keys = tuple((name,) for name in space.names)
    intervals, unidentified = space.intervals(draws)
    ends = np.array(list(intervals.values()))
    values = space.values(centre)
    # A mode can lie outside the bulk of a skewed posterior, whose median is then the better estimate.
    if ((values < ends[:, 0]) | (values > ends[:, 1])).any():
        values = space.values(np.median(draws, axis=0))
    build = partial(family.build, window)
    return Estimate(
        model=family.name,
        method=method,
        values=dict(zip(keys, values.tolist(), strict=True)),
        intervals={(name,): interval for name, interval in intervals.items()},
        unidentified=tuple((name,) for name in unidentified),
        build=build,
        draw=partial(draw_row, build, keys, space.values(draws)),
        complexity=len(keys),
        settings=flattened(family.fixed),
        **more,
    )


def central(draws: Array) -> Interval:
    """The central 95% of one parameter's draws."""
    low, high = np.quantile(draws, TAILS)
    return float(low), float(high)
