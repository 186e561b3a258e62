"""The costly distances, which are stored and shared, each with its options and revision."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

from pointproc._support.errors import InputError, number, unknown
from pointproc._support.frozen import freeze
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Window


class Definition(NamedTuple):
    """How a distance is computed.

    Attributes:
        revisions: Its function of (X, other, options) as ``module:function``, oldest first. The earlier
            ones stay, for the models that use them and to regenerate what old stores left out.
        defaults: Its options' defaults, which depend on the window alone.
        optional: Options that are left out unless they are given.
    """

    revisions: tuple[str, ...]
    defaults: Callable[[Window], dict[str, float]]
    optional: tuple[str, ...] = ()


DISTANCES = {
    "hausdorff": Definition(("hausdorff:hausdorff",), lambda window: {}),
    "ospa": Definition(
        ("matching:ospa",), lambda window: {"cutoff": window.diameter / 10, "order": 1.0}, ("type_cost",)
    ),
    "victor-purpura": Definition(
        ("matching:victor_purpura",), lambda window: {"cost": 20 / window.diameter}, ("type_cost",)
    ),
}


def distance_revision(name: str) -> int:
    """A distance's present revision."""
    return len(DISTANCES[name].revisions)


@dataclass(frozen=True)
class Distance:
    """A distance with all its options settled."""

    name: str
    options: Mapping[str, float]
    revision: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", freeze(self.options))

    @classmethod
    def of(cls, name: str, window: Window, given: Mapping[str, float | None]) -> Distance:
        """The present revision, with defaults for the options that are not given."""
        options = DISTANCES[name].defaults(window)
        for option, value in given.items():
            if value is None:
                continue
            if option not in (known := [*options, *DISTANCES[name].optional]):
                raise unknown(f"option of {name}", option, known)
            bound = {"order": {"least": 1}, "type_cost": {"least": 0}}.get(option, {"above": 0})
            options[option] = number(option, value, least=bound.get("least"), above=bound.get("above"))
        return cls(name, options, distance_revision(name))

    @property
    def key(self) -> str:
        """For example ``ospa cutoff=0.1 order=1.0``; a later revision adds ``@2`` to the name."""
        name = self.name if self.revision == 1 else f"{self.name}@{self.revision}"
        return " ".join([name, *(f"{option}={value!r}" for option, value in self.options.items())])

    @classmethod
    def from_key(cls, key: str) -> Distance:
        head, *settings = key.split()
        name, _, revision = head.partition("@")
        pairs = (setting.split("=") for setting in settings)
        return cls(name, {option: float(value) for option, value in pairs}, int(revision or 1))

    def matrix(self, X: Patterns, other: Patterns | None = None) -> Array:
        """From each pattern of `X` to each of `other`, or of `X` itself."""
        if self.revision > distance_revision(self.name):
            raise InputError(f"this needs revision {self.revision} of {self.name}; upgrade pointproc")
        module, function = DISTANCES[self.name].revisions[self.revision - 1].split(":")
        return getattr(import_module(f"pointproc.distances.{module}"), function)(X, other, **self.options)
