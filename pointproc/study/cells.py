"""Naming and picking the cells of a study's grid."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pointproc._support.errors import InputError, unknown
from pointproc._support.expressions import normal_name
from pointproc.study.definition import Study
from pointproc.study.resolving import resolve


def show_value(value: Any) -> str:
    """A grid value or a label as people write it."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def show_cell(parameters: Mapping[str, Any]) -> str:
    """For example ``T=5 s=inf``."""
    return " ".join(f"{name}={show_value(value)}" for name, value in parameters.items())


def position_of(name: str, wanted: Any, values: Sequence[Any]) -> int:
    """Where a value, or its text, stands on an axis; the error lists those that are there."""
    for position, value in enumerate(values):
        if show_value(value) == show_value(wanted):
            return position
    try:
        figure = float(resolve(wanted if isinstance(wanted, str) else float(wanted), {}))
    except (InputError, TypeError):
        raise unknown(name, wanted, map(show_value, values)) from None
    for position, value in enumerate(values):
        if not isinstance(value, str) and math.isclose(value, figure, rel_tol=1e-9):
            return position
    raise InputError(f"{name}={wanted} is not in the grid, which has {', '.join(map(show_value, values))}")


def parse_cell(words: Iterable[str]) -> dict[str, str]:
    """The parameters that ``NAME=VALUE`` words give."""
    pairs = [word.partition("=") for word in words]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{name!r} does not pick a cell; write NAME=VALUE")
    return {name: value for name, _, value in pairs}


def select_cells(study: Study, wanted: Mapping[str, Any]) -> list[int]:
    """The positions of the cells whose parameters have the wanted values."""
    axes = dict(study.axes)
    for name in study.scenario_parameters:
        axes[name] = tuple(dict.fromkeys(scenario[name] for scenario in study.scenarios.values()))
    chosen = {}
    for written, value in wanted.items():
        name = normal_name(written)
        if name not in axes:
            raise unknown("grid parameter", name, axes)
        chosen[name] = axes[name][position_of(name, value, axes[name])]
    found = [position for position, cell in enumerate(study.cells()) if chosen.items() <= cell.items()]
    if not found:
        raise InputError(f"no scenario has {show_cell(chosen)}")
    return found
