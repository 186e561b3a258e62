"""How a study calls a statistic, an estimator or a test: ours, or a user's plain function."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.loading import options_of
from pointproc._support.seeding import SEED_ARGUMENTS, seed_options
from pointproc.patterns import Patterns
from pointproc.processes.base import Process

_PROCESS = "process"
_OFFERED = (*SEED_ARGUMENTS, _PROCESS)  # to a function that has an argument of that name


def _sample_arguments(function: Callable[..., Any], options: Collection[str]) -> list[str]:
    """The first argument takes a pattern. So does the second, if nothing else would fill it."""
    parameters = inspect.signature(function).parameters.values()
    positional = [item for item in parameters if item.kind <= item.VAR_POSITIONAL]
    if not positional or positional[0].name in options:
        raise InputError("its first argument must take the pattern")
    names = [positional[0].name]
    for item in positional[1:2]:
        is_needed = item.default is item.empty and item.kind is not item.VAR_POSITIONAL
        if is_needed and item.name not in (*options, *_OFFERED):
            names.append(item.name)
    return names


def supplied_arguments(found: Any, options: Collection[str]) -> list[str]:
    """The arguments of a function, or of a constructor, that a study need not give."""
    if isinstance(found, type):
        return list(SEED_ARGUMENTS)
    return [*_sample_arguments(found, options), *_OFFERED]


@dataclass(frozen=True)
class Procedure:
    """A method with its options in place.

    Attributes:
        method: The user's function, or the instance of a class.
        samples: The names of the one or two arguments that take patterns.
        wants: Those of `rng`, `random_state` and `process` that it takes.
    """

    method: Any
    function: Callable[..., Any]
    samples: tuple[str, ...]
    wants: tuple[str, ...]

    @classmethod
    def of(cls, found: Any, options: dict[str, Any]) -> Procedure:
        """From a function and its options, or a class and those of its constructor."""
        if isinstance(found, type):
            found = found(**options)
            options = {}
        if not callable(found):
            raise InputError("it must be a function of a pattern, or a class whose instances are called so")
        known = options_of(found if inspect.isroutine(found) else functools.partial(found))
        wants = tuple(name for name in _OFFERED if name in known and name not in options)
        return cls(
            found, functools.partial(found, **options), tuple(_sample_arguments(found, options)), wants
        )

    def __call__(self, samples: Sequence[Patterns], process: Process, rng: np.random.Generator) -> Any:
        offered = seed_options(self.wants, rng)
        if _PROCESS in self.wants:
            offered[_PROCESS] = process
        return self.function(*samples, **offered)
