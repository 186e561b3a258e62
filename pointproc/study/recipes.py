"""Recipes: how a study names a process, and how the process is made from one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import Frozen, freeze, thaw
from pointproc._support.loading import check_options
from pointproc._support.types import Json
from pointproc.processes.base import Process
from pointproc.processes.registry import process_class
from pointproc.study.resolving import resolve_options
from pointproc.study.revisions import Part, Revisions, Role


@dataclass(frozen=True)
class Recipe:
    """A process's type and options. An option may hold a recipe too, or several."""

    type: str
    options: Frozen

    @classmethod
    def from_json(cls, written: Any) -> Recipe:
        if not _is_written_recipe(written):
            raise InputError("a process needs a type, as in {type: poisson, intensity: 100}")
        options = {}
        for name, value in written.items():
            with located(name):
                options[name] = _read_parts(value)
        return cls(options.pop("type"), freeze(options))

    def to_json(self) -> Json:
        return {"type": self.type, **thaw(self.options), **self._map_parts(Recipe.to_json)}

    def _map_parts(self, function: Callable[[Recipe], Any]) -> dict[str, Any]:
        """Apply `function` within the options that hold recipes."""
        mapped = {}
        for name, value in self.options.items():
            with located(name):
                if isinstance(value, Recipe):
                    mapped[name] = function(value)
                elif _parts(value) and isinstance(value, Mapping):
                    mapped[name] = {key: function(part) for key, part in value.items()}
                elif _parts(value):
                    mapped[name] = [function(part) for part in value]
        return mapped

    def types(self) -> Iterator[str]:
        """Its type, and those of the processes within it."""
        yield self.type
        for value in self.options.values():
            for part in _parts(value):
                yield from part.types()

    def resolved(self, parameters: Mapping[str, Any]) -> Recipe:
        """The recipe with the parameters' values written in."""
        cls = process_class(self.type)
        check_options(cls, self.options)
        parts = self._map_parts(lambda part: part.resolved(parameters))
        plain = resolve_options(cls, {**self.options, **dict.fromkeys(parts)}, parameters)
        return Recipe(self.type, freeze(plain | parts))

    def build(self, revisions: Revisions) -> Process:
        """The process of a resolved recipe, with each type's sampler at the given revision."""
        cls = process_class(self.type, revisions.numbers[Part(Role.SAMPLER, self.type)])
        return cls(**thaw(self.options) | self._map_parts(lambda part: part.build(revisions)))


def _is_written_recipe(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("type"), str)


def _read_parts(value: Any) -> Any:
    """An option's value, with a process, or a list or mapping of them, turned into recipes."""
    if _is_written_recipe(value):
        return Recipe.from_json(value)
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return [Recipe.from_json(item) for item in value]
    if isinstance(value, Mapping) and any(map(_is_written_recipe, value.values())):
        return {key: Recipe.from_json(item) for key, item in value.items()}
    return value


def _parts(value: Any) -> list[Recipe]:
    """The recipes that an option holds."""
    items = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else [value]
    return [item for item in items if isinstance(item, Recipe)]
