"""Selecting from results, and laying them out as tables."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from pointproc._support.errors import InputError, unknown
from pointproc._support.expressions import normal_name
from pointproc._support.types import Json
from pointproc.evaluation.kind import predicts_numbers
from pointproc.study.cells import position_of, show_value
from pointproc.study.resolving import resolve

_USUAL = ["overall", "accuracy", "error", "confusion", "value", "rmse"]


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


def select(results: xr.Dataset, choices: Iterable[str]) -> xr.Dataset:
    """Keep the values that each ``NAME=VALUES`` picks; no dimension is dropped."""
    for choice in choices:
        written, equals, text = choice.partition("=")
        if not equals:
            raise InputError(f"{choice!r} is not a selection; write NAME=VALUE, NAME=A,B or NAME=LOW..HIGH")
        name = dimension(written, results.dims)
        results = results.isel({name: _positions(name, text, results[name].values.tolist())})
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
    usual = [name for name in usual if name in results]
    return next((name for name in usual if wanted <= set(results[name].dims)), usual[0])


def tidy(results: xr.Dataset, *variables: str) -> pd.DataFrame:
    """One row for each value: its coordinates, then the variables with their errors or intervals."""
    for name in variables:
        variable_of(results, name)
    endings = ("", "_low", "_high") if predicts_numbers(results) else ("", "_se")
    columns = list(
        dict.fromkeys(name + end for name in variables for end in endings if name + end in results)
    )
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
    return frame[[*dims, *(name for name in ("name", "truth") if name in frame), *columns]]


def pivot(
    results: xr.Dataset, variable: str, rows: list[str], columns: list[str]
) -> tuple[pd.DataFrame, Json]:
    """A wide table, and the coordinates that are the same throughout.

    Dimensions not named become outer rows. By default the methods are the columns.
    """
    values = variable_of(results, variable)
    rows = [dimension(name, values.dims) for name in rows]
    free = [str(dim) for dim in values.dims if values.sizes[dim] > 1 and dim not in rows]
    usual: list[str] = [name for name in ("predicted", "method") if name in free]
    if not columns and (rows or len(free) > 1):
        columns = usual[:1] or free[-1:]
    columns = [dimension(name, values.dims) for name in columns]
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise InputError("a dimension is named twice among --rows and --columns")
    rows = [name for name in free if name not in columns] + rows
    fixed = {str(dim): values[dim].item() for dim in values.dims if dim not in rows + columns}
    values = values.squeeze(list(fixed), drop=True).transpose(*rows, *columns)

    def product(dims: list[str]) -> pd.DataFrame:
        return pd.MultiIndex.from_product([values[dim].values for dim in dims], names=dims).to_frame(
            index=False
        )

    heads = [variable]
    if columns:
        heads = [" ".join(map(_head, columns, key)) for key in product(columns).itertuples(index=False)]
    body = pd.DataFrame(values.values.reshape(-1, len(heads)), columns=heads)
    if variable.endswith("confusion"):
        body = body.astype("Int64")
    return (pd.concat([product(rows), body], axis=1) if rows else body), fixed


def _head(dim: str, value: Any) -> str:
    return (
        value if isinstance(value, str) else "(none)" if math.isnan(value) else f"{dim}={show_value(value)}"
    )
