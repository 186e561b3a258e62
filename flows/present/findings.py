"""What results say, in a sentence or two and in one table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pointproc.flows.present.views import default_variable, pivot
from pointproc.study.cells import show_cell
from pointproc.study.queries import accuracy_interval, best_method


def grid_dims(results: xr.Dataset) -> list[str]:
    """The grid's parameters."""
    return [str(dim) for dim in results["completed"].dims if dim != "method"]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def leaderboard(results: xr.Dataset) -> pd.DataFrame:
    """For results without a grid: each method, best first."""
    low, high = accuracy_interval(results)
    intervals = [f"{a:.3f}–{b:.3f}" if a == a else "–" for a, b in zip(low.values, high.values, strict=True)]
    table = {
        "method": results["method"].values,
        "accuracy": results["overall"].values,
        "95% interval": intervals,
    }
    table |= {"balanced": results["balanced"].values, "error": 1 - results["overall"].values}
    if "chosen" in results:
        table["usually chose"] = [max(sorted(row), key=list(row).count) for row in results["chosen"].values]
    return pd.DataFrame(table).sort_values("accuracy", ascending=False, kind="stable")


def headline_table(results: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """A caption, and the table that a run ends with."""
    variable = default_variable(results)
    if variable == "overall" and not grid_dims(results):
        return (
            "accuracy on test patterns" if results.task == "classify" else "accuracy on test points",
            leaderboard(results),
        )
    table, fixed = pivot(results, variable, [], [])
    return caption(results, variable, fixed), table


def caption(results: xr.Dataset, variable: str, fixed: dict[str, Any]) -> str:
    """What a wide table holds, and how sure it is."""
    text = str(results[variable].attrs.get("long_name", variable)) + (
        f" at {show_cell(fixed)}" if fixed else ""
    )
    errors = results[f"{variable}_se"].values if f"{variable}_se" in results else np.empty(0)
    return f"{text} (standard errors up to {np.nanmax(errors):.2g})" if np.isfinite(errors).any() else text


def finding(results: xr.Dataset) -> str:
    """The main conclusion."""
    variable = default_variable(results)
    if not results[variable].notnull().any():
        return "No results have been computed yet."
    if variable == "overall":
        return (
            _across_grid(results) if results["overall"].size > results.sizes["method"] else _one_cell(results)
        )
    return _estimates(results) if variable == "rmse" else _statistics(results)


def _one_cell(results: xr.Dataset) -> str:
    results = results.squeeze(grid_dims(results), drop=True)
    name = str(results["overall"].idxmax("method").item())
    top, (low, high) = (
        results.sel({"method": name}),
        (bound.sel({"method": name}).item() for bound in accuracy_interval(results)),
    )
    text = f"{name} is right {top['overall'].item():.1%} of the time (95% interval {low:.1%} to {high:.1%})"
    if results["overall"].count() < 2:
        return f"{text}."
    tied = [
        str(method)
        for method in results["method"].values[best_method(results)["tied"].values]
        if method != name
    ]
    text += f"; it cannot be told apart from {_listed(tied)}." if tied else ", clearly ahead of the rest."
    if "count" in [name, *tied]:
        return f"{text} Nothing is shown to beat the number of points alone."
    if "count" in results["method"]:
        text += f" The number of points alone gives {results['overall'].sel({'method': 'count'}).item():.1%}."
    return text


def _across_grid(results: xr.Dataset) -> str:
    overall = results["overall"]
    name = str(overall.mean(grid_dims(results)).idxmax("method").item())
    own = overall.sel({"method": name}, drop=True)
    ends = [own.isel(place) for place in (own.argmin(...), own.argmax(...))]
    low, high = (
        f"{end.item():.1%} at {show_cell({dim: end[dim].item() for dim in grid_dims(results)})}"
        for end in ends
    )
    if results.sizes["method"] < 2:
        return f"The accuracy of {name} runs from {low} to {high}."
    cells = int(best_method(results)["tied"].sel({"method": name}).sum())
    return (
        f"{name} has the highest mean accuracy, {own.mean().item():.1%}, and is best or cannot be told "
        f"from the best in {cells:,} of {own.size:,} cells. Its accuracy runs from {low} to {high}."
    )


def _estimates(results: xr.Dataset) -> str:
    parts = []
    for parameter in results["parameter"].values:
        rmse = results["rmse"].sel(parameter=parameter)
        typical = rmse.median([dim for dim in rmse.dims if dim != "method"])
        if typical.notnull().any():
            parts.append(f"for {parameter}, {typical.idxmin('method').item()} ({typical.min().item():.2g})")
    return f"The least median RMS error over the grid: {'; '.join(parts)}."


def _statistics(results: xr.Dataset) -> str:
    scores = (
        abs(results["value"] - results["exact"]) / results["value_se"].where(results["value_se"] > 0)
    ).values
    count, most = int(results["value"].count()), int(results["completed"].max())
    text = f"{count:,} values were simulated over {most:,} replications."
    if known := int(np.isfinite(scores).sum()):
        near = int((scores < 3).sum())
        text += f" Of the {known:,} that vary and have an exact value, {near:,} are within 3 standard errors."
    return text
