"""Importing modules, and classes or functions by name or import path; and checking their options."""

import copy
import functools
import gc
import inspect
import re
from collections.abc import Collection, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from pointproc._support.errors import InputError, pick, unknown
from pointproc._support.given import SESSION, given_objects


def is_import_path(name: Any) -> bool:
    """Whether `name` is like ``module:Class`` or ``package.module.Class``."""
    return isinstance(name, str) and bool(re.fullmatch(r"\w+(\.\w+)*[:.]\w+", name))


def split_path(path: str) -> tuple[str, str]:
    """An import path's module, and the name within it."""
    module, _, attribute = path.replace(":", ".").rpartition(".")
    return module, attribute


def load_object(what: str, name: Any, table: Mapping[str, str]) -> Any:
    """What `table` lists under `name`, or what `name` gives as ``module:name``."""
    path = name if is_import_path(name) else pick(what, name, table)
    if path in given_objects():
        given = given_objects()[path]
        return (
            given
            if inspect.isroutine(given) or isinstance(given, type | functools.partial)
            else _class_of(given)
        )
    module, attribute = split_path(path)
    try:
        return getattr(import_module(module), attribute)
    except Exception as error:  # a user's module can fail in any way
        if module == SESSION:
            raise InputError(
                f"{attribute} was an object in Python, and a store keeps no code; give it to run_study again"
            ) from None
        raise InputError(f"cannot import {path!r}: {type(error).__name__}: {error}") from None


def load_class(what: str, name: Any, table: Mapping[str, str]) -> type:
    """The same, if it is a class."""
    found = load_object(what, name, table)
    if not isinstance(found, type):
        raise InputError(f"{name!r} is not a class")
    return found


def _class_of(instance: Any) -> type:
    """A class like the instance's, which takes no options and gives a fresh copy of it."""
    members = {
        "__new__": lambda cls: copy.deepcopy(instance),
        "__signature__": inspect.Signature(),
        "revision": getattr(instance, "revision", 1),
    }
    return type(type(instance).__name__, (type(instance),), members)


@functools.lru_cache(maxsize=256)
def options_of(cls: Any) -> Mapping[str, inspect.Parameter]:
    """The parameters of a constructor or a function."""
    return inspect.signature(cls).parameters


def check_options(cls: Any, options: Mapping[str, Any], supplied: Collection[str] = ()) -> None:
    """Refuse options that `cls` does not take, and the lack of any that it needs and is not `supplied`."""
    known = options_of(cls)
    if any(item.kind is item.VAR_KEYWORD for item in known.values()):
        return
    for name in options:
        if name not in known:
            raise unknown("option", name, [name for name in known if name not in supplied])
    for name, item in known.items():
        is_needed = item.default is item.empty and item.kind is not item.VAR_POSITIONAL
        if is_needed and name not in options and name not in supplied:
            raise InputError(f"the option {name!r} is missing")


def import_for_good(name: str) -> ModuleType:
    """Import a module, and spare the collector from ever searching what exists by then.

    That holds for the whole process, so this is only for those of our own.
    """
    gc.disable()  # collecting while so many classes are being built only slows the start
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def import_extra(module: str, extra: str, user: str) -> Any:
    """An optional library, or else an error that names the extra which brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f"{user} needs {error.name or module}: pip install 'pointproc[{extra}]'") from None
