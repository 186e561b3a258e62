"""A study that holds Python objects, as the plain mapping that a file would give."""

import contextlib
import inspect
import json
import re
import sys
from collections.abc import Mapping
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.frozen import thaw
from pointproc._support.given import SESSION
from pointproc._support.loading import is_import_path
from pointproc._support.types import Json
from pointproc.processes.base import Process
from pointproc.processes.writing import written_process
from pointproc.study.recipes import Recipe
from pointproc.windows import Window


class _NotPlainError(Exception):
    """An object holds something that a study's file could not."""


def _import_path(value: Any) -> str | None:
    """That of a function or a class that a worker could import."""
    module = getattr(value, "__module__", SESSION)
    name = getattr(value, "__qualname__", "")
    is_there = module != SESSION and getattr(sys.modules.get(module), name, None) is value
    return f"{module}:{name}" if is_there and getattr(sys.modules[module], "__file__", None) else None


def _listed_process(process: Process) -> Json:
    """One that is made of our processes and plain values alone, by its type and options."""
    try:
        written = written_process(process)
    except InputError:
        raise _NotPlainError from None
    if any(map(is_import_path, Recipe.from_json(written).types())):
        raise _NotPlainError
    return written


def _listed_method(model: Any) -> Json:
    """One of our classifiers, by its name and the options that are not at their defaults."""
    from pointproc.methods.registry import CLASSIFIERS, preset_options

    for name, path in CLASSIFIERS.items():
        preset = preset_options(name)
        if path == _import_path(type(model)) and all(getattr(model, key) == preset[key] for key in preset):
            usual = thaw(type(model)(**preset).get_params())
            options = {key: value for key, value in thaw(model.get_params()).items() if value != usual[key]}
            with contextlib.suppress(TypeError):
                return {"type": name, **json.loads(json.dumps(options))}
    raise _NotPlainError


class _Writer:
    """Writes each object down, or else keeps it among the `objects` under a path of its own."""

    def __init__(self) -> None:
        self.objects: dict[str, Any] = {}

    def _keep(self, name: str, value: Any) -> str:
        path = SESSION + ":" + re.sub(r"\W", "_", name)
        if self.objects.setdefault(path, value) is not value:
            raise InputError(f"two objects are called {name}; write one as {{'name': …, 'type': the object}}")
        return path

    def process(self, value: Any, place: str) -> Any:
        if isinstance(value, Process):
            try:
                return _listed_process(value)
            except _NotPlainError:
                return {"type": self._keep(place, value)}
        if isinstance(value, type):
            return _import_path(value) or self._keep(value.__name__, value)
        if isinstance(value, Mapping):
            return {key: self.process(item, f"{place}_{key}") for key, item in value.items()}
        if isinstance(value, list):
            return [self.process(item, f"{place}_{position}") for position, item in enumerate(value)]
        return value

    def method(self, item: Any) -> Any:
        written = dict(item) if isinstance(item, Mapping) else {"type": item}
        value: Any = written.get("type")
        if not (callable(value) or hasattr(value, "fit")):
            return item
        if path := _import_path(value):
            return written | {"type": path}
        try:
            listed = _listed_method(value)
        except _NotPlainError:
            is_named = inspect.isroutine(value) or isinstance(value, type)
            named: Any = value if is_named else getattr(value, "func", type(value))
            own_name = named.__name__.strip("<>")
            name = str(written.get("name", own_name))
            return written | {"name": name, "type": self._keep(name, value)}
        return listed | written | {"type": listed["type"]}


def written_down(study: Mapping[str, Any]) -> tuple[Json, dict[str, Any]]:
    """The study in plain values, and the objects that it can only name."""
    written = thaw(study)
    writer = _Writer()
    if isinstance(written.get("window"), Window):
        written["window"] = written["window"].spec()
    for key in {"process", "processes"}.intersection(written):
        written[key] = writer.process(written[key], key)
    if isinstance(written.get("methods"), list):
        written["methods"] = [writer.method(item) for item in written["methods"]]
    return written, writer.objects
