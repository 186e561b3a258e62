"""Resolving: replacing each expression of the grid's parameters by its number.

The result is a canonical form, which can be hashed and sent to a worker.
"""

import inspect
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pointproc._support.errors import InputError, located
from pointproc._support.expressions import Expression, normal_name, parse
from pointproc._support.limits import check_limit
from pointproc._support.loading import check_options, options_of


def resolve_options(
    cls: Any, options: Mapping[str, Any], parameters: Mapping[str, Any], supplied: Collection[str] = ()
) -> dict[str, Any]:
    """Resolve the options of a class or a function, whose `supplied` arguments come from elsewhere.

    Text stays text where the constructor's annotation or default allows it. An option listed in
    the class's ``formulas`` may also use the variables given there, and then stays a formula. The keys of
    the option that its ``more_variables`` names are variables too.
    """
    check_options(cls, options, supplied)
    resolved = {}
    for name, value in options.items():
        item = options_of(cls).get(name)
        with located(name):
            variables = getattr(cls, "formulas", {}).get(name)
            more = options.get(getattr(cls, "more_variables", ""))
            if variables and isinstance(more, Mapping):
                variables = (*variables, *map(normal_name, more))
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
    if isinstance(value, Mapping):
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
        remedy = "; bind it to the method with functools.partial" if callable(value) else ""
        raise InputError(f"{value!r} is not a number, a list or text{remedy}")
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


def json_ready(value: Any) -> Any:
    """JSON has no infinity and only text keys; whole floats become integers so that studies compare equal."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str) else resolve(value, {})


def by_label(name: str, value: Any, labels: Sequence[Any]) -> list[Any]:
    """One value for each class, from a single value, a list in the study's order, or a mapping."""
    if not isinstance(value, Mapping | list | tuple):
        return [value] * len(labels)
    found = [value.get(str(label)) for label in labels] if isinstance(value, Mapping) else list(value)
    if len(value) != len(labels) or None in found:
        raise InputError(f"{name} needs one value for each class: {', '.join(map(str, labels))}")
    return found
