"""Laying results out with some dimensions down the side and others across the top."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.flows.present.formats import DIGITS, show_number
from pointproc.flows.present.views import dimension, variable_of
from pointproc.flows.present.wording import listed
from pointproc.study.cells import show_cell, show_value
from pointproc.study.definition import Task

_VARIABLE = "variable"  # stands for the variables, among the dimensions
_TITLES = {"empirical_se": "empirical SE", "rmse": "RMSE"}  # in a header
_COUNTS = ("confusion", "train_confusion", "completed", "usable")


class Wide(NamedTuple):
    """A table.

    Attributes:
        headers: For each column, what stands over it, from the outermost group down to its own name.
        fixed: The coordinates that are the same throughout.
    """

    frame: pd.DataFrame
    headers: list[tuple[str, ...]]
    fixed: Json


def _with_error(value: float, se: float, digits: int) -> str:
    """As in ``0.793 (0.017)``. An error is never rounded to 0."""
    if math.isnan(value) or math.isnan(se):
        return show_number(value, digits)
    least = 10.0**-digits
    error = f"<{show_number(least, digits)}" if 0 < se < least / 2 else show_number(se, digits)
    return f"{show_number(value, digits)} ({error})"


def _cells(results: xr.Dataset, name: str, errors: bool, digits: int) -> xr.DataArray:
    values = variable_of(results, name)
    if name in _COUNTS:
        return xr.apply_ufunc(
            np.frompyfunc(lambda count: count if math.isnan(count) else int(count), 1, 1), values
        )
    if not (errors and f"{name}_se" in results.data_vars):
        return values
    return xr.apply_ufunc(np.frompyfunc(_with_error, 3, 1), values, results[f"{name}_se"], digits)


def _head(dim: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return "(none)" if math.isnan(value) else f"{dim}={show_value(value)}"


def _dimensions(
    values: xr.DataArray, across: str, rows: Sequence[str], columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Those not named are outer rows. By default the columns are the variables, and within them methods."""
    rows = [dimension(name, values.dims) for name in rows]
    columns = [dimension(name, values.dims) for name in columns]
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise InputError("a dimension is named twice among --rows and --columns")
    free = [str(dim) for dim in values.dims if values.sizes[dim] > 1 and dim not in (*rows, *columns)]
    outer = [across] if across in free else []
    free = [dim for dim in free if dim != across]
    if not columns and (rows or len(free) > 1):
        columns = [name for name in ("predicted", "method") if name in free][:1] or free[-1:]
    return [dim for dim in free if dim not in columns] + rows, outer + columns


def pivot(
    results: xr.Dataset,
    variables: Sequence[str],
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    *,
    errors: bool = False,
    digits: int = DIGITS,
) -> Wide:
    """With `errors`, each cell is text that holds a value and its standard error."""
    across = f"{_VARIABLE}_" if _VARIABLE in results.dims else _VARIABLE
    parts: Sequence[xr.DataArray] = xr.broadcast(
        *(_cells(results, name, errors, digits).reset_coords(drop=True) for name in variables)
    )
    parts = [part.astype(object) for part in parts] if len({part.dtype for part in parts}) > 1 else parts
    values = xr.concat(parts, pd.Index(variables, name=across, dtype=object))
    if not values.size:
        raise InputError("there is nothing to show, since no method has given an answer")
    rows, columns = _dimensions(values, across, rows, columns)
    fixed = {str(dim): values[dim].item() for dim in values.dims if dim not in rows + columns}
    values = values.squeeze(list(fixed), drop=True).transpose(*rows, *columns)
    fixed.pop(across, None)

    def product(dims: list[str]) -> pd.DataFrame:
        return pd.MultiIndex.from_product([values[dim].values for dim in dims], names=dims).to_frame(
            index=False
        )

    headers: list[tuple[str, ...]] = [("value" if len(variables) > 1 else variables[0],)]
    if columns:
        headers = [tuple(map(_head, columns, key)) for key in product(columns).itertuples(index=False)]
    names = [" ".join(header) for header in headers]
    body = pd.DataFrame(values.values.reshape(-1, len(names)), columns=names)
    frame = pd.concat([product(rows), body], axis=1) if rows else body
    titled = [
        tuple(
            _TITLES.get(text, text) if dim == across else text
            for dim, text in zip(columns or [across], header, strict=True)
        )
        for header in headers
    ]
    return Wide(frame, [(row,) for row in rows] + titled, fixed)


def caption(results: xr.Dataset, variables: Sequence[str], fixed: Json, errors: bool = False) -> str:
    """What a wide table holds, and how sure it is."""
    titles = [str(results[name].attrs.get("long_name", name)) for name in variables]
    if "power" in variables:
        titles[variables.index("power")] += f" at level {results.attrs['alpha']:g}"
    text = listed(titles) + (
        f"{', for' if 'power' in variables else ' at'} {show_cell(fixed)}" if fixed else ""
    )
    ses = [results[f"{name}_se"].values.ravel() for name in variables if f"{name}_se" in results.data_vars]
    known = np.concatenate([np.empty(0), *ses])
    known = known[np.isfinite(known)]
    if len(known):
        text += " (standard errors in brackets)" if errors else f" (standard errors up to {known.max():.2g})"
    if "failed" in results.data_vars and (results["failed"] > 0).any():
        what = "patterns" if Task(results.attrs["task"]).measures else "replications"
        usable = results["usable"].where(results["usable"] > 0)
        fewest = f", leaving as few as {int(usable.min()):,}" if usable.count() else ""
        text += f"; a method gave up on up to {float(results['failed'].max()):.1%} of the {what}{fewest}"
    return text
