"""What a study of statistics, estimators or tests found: in a few sentences, and in one table."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import bdtr, ndtr

from pointproc.evaluation.intervals import interval_of
from pointproc.evaluation.uncertainty import LEVEL, Z95
from pointproc.flows.present.wide import caption, pivot
from pointproc.flows.present.wording import listed
from pointproc.study.cells import show_cell
from pointproc.study.definition import USUAL_ALPHA
from pointproc.study.queries import main_score

_PERFORMANCE = ("bias", "empirical_se", "rmse", "coverage", "width")
_MOST_TOLD = 4  # methods, or parameters, that get a sentence
_LEAST_DIGITS = 3
_MOST_DIGITS = 8


def _known(results: xr.Dataset, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if name in results.data_vars and results[name].count()]


def _digits(results: xr.Dataset, variables: list[str]) -> int:
    """Enough to show the typical standard error."""
    errors = np.concatenate([results[f"{name}_se"].values.ravel() for name in variables])
    errors = errors[np.isfinite(errors) & (errors > 0)]
    needed = np.ceil(-np.log10(np.median(errors))) if len(errors) else 0
    return int(np.clip(needed, _LEAST_DIGITS, _MOST_DIGITS))


def measured_table(results: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """A caption, and the table that a run ends with."""
    variables = [main_score(results)]
    columns = []
    if variables == ["rmse"]:
        if not results.sizes["parameter"]:
            return "no estimates", pd.DataFrame({"method": results["method"].values})
        lacks_truth = (
            "average" in results.data_vars and (results["average"].notnull() & results["bias"].isnull()).any()
        )
        variables = (
            _known(results, ("average",) if lacks_truth else ()) + _known(results, _PERFORMANCE) or variables
        )
        columns = ["variable_" if "variable" in results.dims else "variable"]
    table = pivot(results, variables, columns=columns, errors=True, digits=_digits(results, variables))
    frame = table.frame
    if columns:  # a method need not estimate every parameter
        frame = frame[(frame[variables] != "–").any(axis=1)]
    return caption(results, variables, table.fixed, errors=True), frame


def _place(values: xr.DataArray, position: int) -> str:
    """Where a flat position lies, on the dimensions that vary."""
    indices = np.unravel_index(position, values.shape)
    cell = {
        str(dim): values[dim].values.tolist()[i]
        for dim, i in zip(values.dims, indices, strict=True)
        if values.sizes[dim] > 1
    }
    return f" at {show_cell(cell)}" if cell else ""


def _figure(results: xr.Dataset, variable: str, position: int) -> str:
    """A value with its interval, and where it is."""
    values = results[variable]
    form = ".1%" if variable in ("power", "coverage") else ".3g"
    value, low, high = (
        part.transpose(*values.dims).values.flat[position]
        for part in (values, *interval_of(results, variable))
    )
    interval = f" ({low:{form}} to {high:{form}})" if np.isfinite([low, high]).all() else ""
    return f"{value:{form}}{interval}{_place(values, position)}"


def _range(results: xr.Dataset, variable: str) -> str:
    """As in ``is 3 (2 to 4)``, or ``runs from … to …``."""
    values = results[variable].values
    least, most = (_figure(results, variable, int(find(values))) for find in (np.nanargmin, np.nanargmax))
    if least == most and values.size > 1:
        return f"is {least.partition(' at ')[0]} throughout"
    return f"is {least}" if least == most else f"runs from {least} to {most}"


def _each_method(results: xr.Dataset, variable: str) -> Iterator[tuple[str, xr.Dataset]]:
    for name in results["method"].values:
        if (own := results.sel({"method": name}))[variable].count():
            yield str(name), own


def _ranges(results: xr.Dataset, variable: str, opening: str) -> list[str]:
    """A sentence for each method, whose name follows the `opening`."""
    told = [f"{opening} {name} {_range(own, variable)}." for name, own in _each_method(results, variable)]
    rest = f"The table has {len(told) - _MOST_TOLD} more."
    return told if len(told) <= _MOST_TOLD else [*told[:_MOST_TOLD], rest]


def _against_theory(results: xr.Dataset) -> list[str]:
    low, high = interval_of(results, "value")
    known = results["exact"].notnull() & (high > low)
    if not (count := int(known.sum())):
        return []
    held = int((known & (low <= results["exact"]) & (results["exact"] <= high)).sum())
    return [f"Where there is an exact value, the interval holds it in {held:,} of {count:,}."]


def _too_narrow(results: xr.Dataset) -> list[str]:
    """Coverage that is surely under its level, by exact tests at 5% over all the cells together."""
    nominal = 1 - results.attrs.get("alpha", USUAL_ALPHA)
    coverage = results["coverage"]
    if not (tests := int(coverage.count())):
        return []
    if "estimate_low" in results.data_vars:
        trials = (results["estimate_low"].notnull() & results["estimate_high"].notnull()).sum(
            ["replication", "pattern"]
        )
        p_values = coverage.copy(
            data=bdtr((coverage.fillna(1) * trials).round().values.astype(int), trials.values, nominal)
        )
    else:
        low, high = interval_of(results, "coverage")
        p_values = ndtr(Z95 * (coverage - nominal) / ((high - low) / 2).where(high > low))
    is_short = p_values <= LEVEL / tests
    told = []
    for name, own in _each_method(results.assign(short=coverage.where(is_short)), "short"):
        told.append(f"{name}'s, down to {_figure(own, 'coverage', int(np.nanargmin(own['short'].values)))}")
    if told:
        return [
            f"Some intervals cover less than {100 * nominal:.4g}% of the time: {listed(told[:_MOST_TOLD])}."
        ]
    least = _figure(results, "coverage", int(np.nanargmin(coverage.values)))
    return [
        f"No interval is shown to cover less than {100 * nominal:.4g}% of the time; the least is {least}."
    ]


def _estimators(results: xr.Dataset) -> list[str]:
    told = []
    for parameter in results["parameter"].values[:_MOST_TOLD]:
        found = results.sel(parameter=parameter)
        methods = dict(_each_method(found, "rmse"))
        if methods:
            if "failed" in found.data_vars:  # a method that gave up had easier patterns, so it is not ranked
                whole = {name: own for name, own in methods.items() if not (own["failed"] > 0).any()}
                methods = whole or dict(itertools.islice(methods.items(), 1))
            medians = {name: float(own["rmse"].median()) for name, own in methods.items()}
            name = min(medians, key=medians.__getitem__)
            leads = len(methods) > 1 and list(medians.values()).count(medians[name]) == 1
            rank = f", whose median is the least of the {len(methods)} methods'," if leads else ""
            told.append(f"For {parameter}, the RMS error of {name}{rank} {_range(methods[name], 'rmse')}.")
        elif "average" in results.data_vars:
            told += _ranges(found, "average", f"For {parameter}, the mean estimate of")
    return told + _too_narrow(results)


def measured_finding(results: xr.Dataset) -> str:
    """The main conclusion."""
    variable = main_score(results)
    if variable == "rmse":
        told = _estimators(results)
    elif variable == "power":
        told = _ranges(results, "power", f"At level {results.attrs['alpha']:g}, the share rejected by")
    else:
        told = _ranges(results, "value", "The value of") + _against_theory(results)
    return (
        " ".join([*told, "In brackets are 95% Monte-Carlo intervals."])
        if told
        else "No method gave an answer."
    )
