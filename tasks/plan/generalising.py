"""Seeing a study as a slice of another, in which some of its constants have become parameters."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.frozen import freeze
from pointproc.study.definition import SCENARIO, Cell, Study, Value
from pointproc.study.methods import ResolvedMethod
from pointproc.study.resolving import resolve
from pointproc.study.staging import scene_of

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MOST_TRIED = 5000  # combinations of values


def _parameters(study: Study) -> set[str]:
    return {*study.axes, *study.scenario_parameters}


def with_same_axes(first: Study, second: Study) -> tuple[Study, Study]:
    """The two studies, with the one of fewer parameters written as a slice of the other, if it is one."""
    if _parameters(first) < _parameters(second):
        return _as_slice(first, second), second
    if _parameters(second) < _parameters(first):
        return first, _as_slice(second, first)
    return first, second


def _as_slice(narrow: Study, wide: Study) -> Study:
    """`narrow` in the terms of `wide`, at the values for which both compute the same; or else as it is."""
    if not narrow.scenarios.keys() <= wide.scenarios.keys():
        return narrow
    added = [name for name in wide.axes if name not in narrow.axes]
    constants = list(_lost_constants(*(_with_methods_by_name(study) for study in (narrow, wide))))
    choices = [_candidates(wide, name, constants) for name in added]
    for values in itertools.islice(itertools.product(*choices), _MOST_TRIED):
        chosen = dict(zip(added, values, strict=True))
        sliced = _sliced(narrow, wide, chosen)
        if all(
            _computes_the_same(narrow, sliced, *cells) for cells in _matching_cells(narrow, sliced, chosen)
        ):
            return sliced
    return narrow


def _with_methods_by_name(study: Study) -> dict[str, Any]:
    return study.to_json() | {"methods": {method.name: method.to_json() for method in study.methods}}


def _lost_constants(narrow: Any, wide: Any) -> Iterator[Value]:
    """The numbers and words of one study's file, where the other's has something else."""
    if isinstance(narrow, Mapping) and isinstance(wide, Mapping):
        for key in narrow:
            yield from _lost_constants(narrow[key], wide.get(key, narrow[key]))
    elif isinstance(narrow, list) and isinstance(wide, list):
        for pair in zip(narrow, wide, strict=False):
            yield from _lost_constants(*pair)
    elif narrow != wide and isinstance(wide, str) and isinstance(narrow, int | float | str):
        yield resolve(narrow, {}, text=True)
        yield from (resolve(text, {}) for text in _NUMBER.findall(str(narrow)))


def _candidates(wide: Study, name: str, constants: list[Value]) -> list[Value]:
    values = wide.axes[name]
    if name == SCENARIO and wide.scenarios:
        return list(values)
    alike = [value for value in constants if isinstance(value, str) == isinstance(values[0], str)]
    return list(dict.fromkeys([*(value for value in alike if value in values), *values, *alike]))


def _sliced(narrow: Study, wide: Study, chosen: Cell) -> Study:
    methods = {method.name: method for method in wide.methods}
    scenarios = {name: wide.scenarios[name] for name in narrow.scenarios}
    if wide.scenarios and not scenarios:
        scenarios = {str(chosen[SCENARIO]): wide.scenarios[str(chosen[SCENARIO])]}
    return replace(
        narrow,
        source=wide.source,
        priors=wide.priors,
        truth=wide.truth,
        methods=tuple(methods.get(method.name, method) for method in narrow.methods),
        grid=freeze({name: narrow.grid.get(name) or (chosen[name],) for name in wide.grid}),
        scenarios=freeze(scenarios),
    )


def _matching_cells(narrow: Study, sliced: Study, chosen: Cell) -> Iterator[tuple[Cell, Cell]]:
    return ((cell, sliced.with_scenario({**cell, **chosen})) for cell in narrow.cells())


def _computes_the_same(narrow: Study, sliced: Study, cell: Cell, wider_cell: Cell) -> bool:
    def keys(study: Study, cell: Cell) -> list[str]:
        return [
            scene_of(study, cell).key,
            *(ResolvedMethod.of(study, item, cell).key for item in study.methods),
        ]

    try:
        return keys(narrow, cell) == keys(sliced, wider_cell)
    except InputError:
        return False
