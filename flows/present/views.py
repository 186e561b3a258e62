"""Selecting from results, and laying them out with a row for each value."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from pointproc._support.errors import InputError, unknown
from pointproc._support.expressions import normal_name
from pointproc.evaluation.kind import ResultKind, predicts_numbers
from pointproc.study.cells import position_of, show_value
from pointproc.study.definition import SCENARIO
from pointproc.study.resolving import resolve

_USUAL = ["overall", "accuracy", "error", "confusion", "value", "rmse", "power", "estimate", "p_values"]


def dimension(written: str, known: Iterable[Any]) -> str:
    """A dimension's name as the results spell it."""
    names = [str(name) for name in known]
    if normal_name(written) not in names:
        raise unknown("dimension", written, names)
    return normal_name(written)


def _positions(name: str, text: str, values: list[Any]) -> list[int]:
    """Where ``5``, ``1,5,20`` or ``10..50`` lies on an axis; either end of a range may be left open."""
    if text in map(show_value, values):
        return [position_of(name, text, values)]
    found = []
    for part in (part.strip() for part in text.split(",")):
        if ".." not in part or isinstance(values[0], str):
            found.append(position_of(name, part, values))
            continue
        low, high = (
            resolve(end or default, {})
            for end, default in zip(part.split("..", 1), ("-inf", "inf"), strict=True)
        )
        if not (inside := [i for i, value in enumerate(values) if low <= value <= high]):
            raise InputError(
                f"{name}={part} holds no value of the grid, which has {', '.join(map(show_value, values))}"
            )
        found += inside
    return list(dict.fromkeys(found))


def _scenario_parameters(results: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, values in results.coords.items()
        if values.dims == (SCENARIO,) and name != SCENARIO
    ]


def select(results: xr.Dataset, choices: Iterable[str]) -> xr.Dataset:
    """Keep the values that each ``NAME=VALUES`` picks; no dimension is dropped."""
    for choice in choices:
        written, equals, text = choice.partition("=")
        if not equals:
            raise InputError(f"{choice!r} is not a selection; write NAME=VALUE, NAME=A,B or NAME=LOW..HIGH")
        name = dimension(written, [*results.dims, *_scenario_parameters(results)])
        values = results[name].values.tolist()
        positions = _positions(name, text, values)
        if name not in results.dims:  # several scenarios may share a value
            positions = [i for i, value in enumerate(values) if value in {values[j] for j in positions}]
        results = results.isel({results[name].dims[0]: positions})
    return results


def variable_of(results: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, or the error that lists those there are."""
    if name not in results.data_vars:
        raise unknown("variable", name, results.data_vars)
    return results[name]


def default_variable(results: xr.Dataset, named: Iterable[str] = ()) -> str:
    """The headline variable, or the one that has the `named` dimensions."""
    wanted = {normal_name(name) for name in named}
    usual = ["r2", "prediction", "fold_mae"] if predicts_numbers(results) else _USUAL
    usual = [name for name in usual if name in results.data_vars]
    return next((name for name in usual if wanted <= set(results[name].dims)), usual[0])


def tidy(results: xr.Dataset, *variables: str) -> pd.DataFrame:
    """One row for each value: its coordinates, then the variables with their errors or intervals."""
    for name in variables:
        variable_of(results, name)
    has_ranges = predicts_numbers(results) or results.attrs.get("kind") == ResultKind.PLAN
    endings = ("", "_low", "_high") if has_ranges else ("", "_se")
    columns = list(
        dict.fromkeys(name + end for name in variables for end in endings if name + end in results.data_vars)
    )
    if "failed" in results.data_vars:  # what each figure rests on
        shown = {dim for name in columns for dim in results[name].dims}
        beside = [name for name in ("usable", "failed") if set(results[name].dims) <= shown]
        columns += [name for name in beside if name not in columns and "replication" not in shown]
    chosen = results[columns]
    dims = list(dict.fromkeys(dim for name in columns for dim in chosen[name].dims))
    frame = (
        chosen.to_dataframe(dims).reset_index()
        if dims
        else pd.DataFrame({n: [chosen[n].item()] for n in columns})
    )
    for name in columns:
        if name.endswith("confusion"):
            frame[name] = frame[name].astype("Int64")
    described = [name for name in (*_scenario_parameters(results), "name", "truth") if name in frame]
    return frame[[*dims, *described, *columns]]
