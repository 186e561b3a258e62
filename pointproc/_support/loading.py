"""Importing modules, and classes by name or import path; and checking the options that a class is given."""

import functools
import gc
import inspect
import re
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from pointproc._support.errors import InputError, pick, unknown


def is_import_path(name: Any) -> bool:
    """Whether `name` is like ``module:Class`` or ``package.module.Class``."""
    return isinstance(name, str) and bool(re.fullmatch(r"\w+(\.\w+)*[:.]\w+", name))


def load_class(what: str, name: Any, table: Mapping[str, str]) -> type:
    """The class that `table` lists under `name`, or that `name` gives as ``module:Class``."""
    return _import_class(name if is_import_path(name) else pick(what, name, table))


@functools.cache
def _import_class(path: str) -> type:
    module, _, attribute = path.replace(":", ".").rpartition(".")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:  # a user's module can fail in any way
        raise InputError(f"cannot import {path!r}: {type(error).__name__}: {error}") from None
    if not isinstance(found, type):
        raise InputError(f"{path!r} is not a class")
    return found


@functools.cache
def options_of(cls: Any) -> Mapping[str, inspect.Parameter]:
    """The constructor's parameters."""
    return inspect.signature(cls).parameters


def check_options(cls: type, options: Mapping[str, Any]) -> None:
    """Refuse options that `cls` does not take, and the lack of any that it needs."""
    known = options_of(cls)
    if any(item.kind is item.VAR_KEYWORD for item in known.values()):
        return
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    for name, item in known.items():
        if item.default is item.empty and name not in options:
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
