"""Specs: the plain mappings by which a study names a process or a method.

A spec is ``{"type": name, option: value, ...}``. Resolving it replaces each expression of the
grid's parameters by a number, which gives a canonical form to hash and to send to a worker.
"""

import functools
import hashlib
import inspect
import json
import math
import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pointproc._types import Spec
from pointproc.errors import InputError, located, pick, unknown
from pointproc.expressions import Expression, normal_name, parse
from pointproc.limits import check_limit


def fingerprint(*parts: Any) -> str:
    """A short, stable digest of JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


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


def resolve_options(cls: type, options: Mapping[str, Any], parameters: Mapping[str, Any]) -> Spec:
    """Resolve the options of `cls`.

    Text stays text where the constructor's annotation or default allows it. An option listed in
    the class's ``formulas`` may also use the variables given there, and then stays a formula.
    """
    check_options(cls, options)
    resolved = {}
    for name, value in options.items():
        item = options_of(cls).get(name)
        with located(name):
            variables = getattr(cls, "formulas", {}).get(name)
            if variables and isinstance(value, str):
                resolved[name] = _resolve_formula(value, parameters, variables)
            else:
                resolved[name] = resolve(value, parameters, text=not variables and _takes_text(item))
    return resolved


def _takes_text(item: inspect.Parameter | None) -> bool:
    if item is None or item.annotation is item.empty:
        return True
    return bool(re.search(r"\bstr\b|Literal", str(item.annotation)))


def resolve(value: Any, parameters: Mapping[str, Any], *, text: bool = False) -> Any:
    """Replace each expression within `value` by its number; with `text`, other strings stay."""
    if isinstance(value, list | tuple):
        return [resolve(item, parameters, text=text) for item in value]
    if isinstance(value, dict):
        return {str(key): resolve(item, parameters, text=text) for key, item in value.items()}
    if isinstance(value, str):
        if normal_name(value) in parameters:
            return resolve(parameters[normal_name(value)], {}, text=True)
        try:
            expression = _checked(value, parameters, ())
        except InputError:
            if text:
                return value
            raise
        value = float(expression(parameters))
        if math.isnan(value):
            raise InputError(f"{expression.text!r} is not a number")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if value is not None and not isinstance(value, int | float):
        raise InputError(f"{value!r} is not a number, a list or text")
    return value


def _checked(text: str, parameters: Mapping[str, Any], variables: tuple[str, ...]) -> Expression:
    expression = parse(text)
    check_limit("DEPTH", expression.depth)
    expression.require(
        [*(name for name, value in parameters.items() if not isinstance(value, str)), *variables]
    )
    return expression


def _resolve_formula(text: str, parameters: Mapping[str, Any], variables: tuple[str, ...]) -> Any:
    expression = _checked(text, parameters, variables)
    if expression.names.isdisjoint(variables):
        return resolve(text, parameters)
    return expression.substitute({key: value for key, value in parameters.items() if key not in variables})
