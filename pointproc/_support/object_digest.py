"""A digest of an object that has no file: its compiled code, and the values that the code refers to."""

import dataclasses
import functools
import hashlib
import inspect
import random
import re
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.frozen import fingerprint
from pointproc._support.source_digest import is_installed

_OWN_GENERATOR = (
    "it holds a random generator, of which every task would get a copy, so the same numbers would come again "
    "and again; give it an argument `rng` instead, and use that"
)


def object_digest(value: Any) -> str:
    """The same in every session of one version of Python, for the same definitions and values."""
    return fingerprint(_described(value, ()))


def _is_users(value: Any) -> bool:
    return _is_users_module(getattr(value, "__module__", None) or "")


def _is_users_module(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    if module == "__main__" or module not in sys.modules:
        return True
    return file is not None and module.partition(".")[0] != "pointproc" and not is_installed(file)


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _parts_of_function(function: FunctionType) -> list[Any]:
    used = {
        name: function.__globals__[name]
        for name in _global_names(function.__code__)
        if name in function.__globals__
    }
    names = dict.fromkeys(_global_names(function.__code__))
    for name, module in used.items():  # what it takes from a module of the user's
        if isinstance(module, ModuleType) and _is_users_module(module.__name__):
            used[name] = {key: vars(module)[key] for key in names if key in vars(module)}
    attributes = {name: item for name, item in vars(function).items() if name != "revision"}
    closure = inspect.getclosurevars(function).nonlocals
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used, attributes]


def _parts(value: Any) -> Any:
    """What an object's behaviour rests on; None if only its text can say."""
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, type):
        members = {name: item for name, item in vars(value).items() if callable(item) or name[:2] != "__"}
        return [value.__bases__, {name: item for name, item in members.items() if name != "_abc_impl"}]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if hasattr(value, "get_params") and not _is_users(type(value)):
        return [type(value), value.get_params(deep=False)]
    if dataclasses.is_dataclass(value):
        return [type(value), [getattr(value, item.name) for item in dataclasses.fields(value)]]
    if hasattr(value, "spec") and not _is_users(type(value)):  # a window, less what it has cached
        return [value.spec()]
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        array = np.asarray(value)
        return (
            array.tolist()
            if array.dtype == object
            else [array.shape, hashlib.sha256(array.tobytes()).hexdigest()]
        )
    return [type(value), vars(value)] if getattr(value, "__dict__", None) or _is_users(type(value)) else None


def _described(value: Any, within: tuple[int, ...]) -> Any:
    if id(value) in within:
        return "itself"
    within = (*within, id(value))
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
        raise InputError(_OWN_GENERATOR)
    if (
        (isinstance(value, type) or inspect.isroutine(value))
        and not inspect.ismethod(value)
        and not _is_users(value)
    ):
        return getattr(value, "__qualname__", type(value).__name__)
    if isinstance(value, Mapping):
        return [[repr(key), _described(item, within)] for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, list | tuple):
        return [_described(item, within) for item in value]
    parts = _parts(value)
    return re.sub(r" at 0x\w+", "", repr(value)) if parts is None else _described(parts, within)
