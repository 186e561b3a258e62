"""Figures of a results Dataset. Each draws on `ax`, or on new axes, and returns them.

Select the other dimensions first, as in ``plot_curves(results.sel(s=0.5), "T")``.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pointproc._support.errors import InputError, unknown
from pointproc._support.expressions import normal_name
from pointproc._support.types import Array
from pointproc.evaluation.comparing import ranking_variable
from pointproc.evaluation.intervals import SHARES, interval_of
from pointproc.evaluation.kind import Dataset, predicts_numbers
from pointproc.plots.style import axes, label, look, method_looks, wrapped
from pointproc.study.queries import study_of

_MOST_TICKS = 12


def only(results: Dataset, variable: str, *dims: str) -> Any:
    """A variable with just these dimensions, in this order."""
    if variable not in results:
        raise unknown("variable", variable, results.data_vars)
    values = results[variable]
    for dim in dims:
        if dim not in values.coords:
            raise unknown(f"dimension of {variable}", dim, values.dims)
        values = values if dim in values.dims else values.expand_dims(dim)
    if extra := [dim for dim in values.dims if dim not in dims and values.sizes[dim] > 1]:
        example = {dim: values[dim].values.tolist()[0] for dim in extra}
        raise InputError(f"select one value of {', '.join(extra)} first, as in results.sel({example})")
    return values.squeeze([dim for dim in values.dims if dim not in dims]).transpose(*dims)


def looks_of(results: Dataset) -> dict[str, dict[str, Any]]:
    return method_looks(method.name for method in study_of(results).methods)


def _ticks(axis: Any, values: Array, places: Array | None = None) -> None:
    step = -(-len(values) // _MOST_TICKS)
    places = np.arange(len(values)) if places is None else places
    axis.set_ticks(places[::step], [wrapped(value) for value in values[::step].tolist()])


def plot_curves(
    results: Dataset, x: str = "T", variable: str = "overall", hue: str = "method", ax: Axes | None = None
) -> Axes:
    """A variable against `x`, a line for each `hue`, with 95% bands. Exact values, if any, are dashes.

    Dots mark a test's level, or the coverage or bias that is aimed at.

    Args:
        results: As from `open_results`, with one value of every other dimension.
        x, hue: The dimension along the axis, and the one that gets a line for each value.
        variable: What to draw.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> pp.plot_curves(open_results("demo.zarr"), "T").get_xlabel()
        'T'
    """
    ax = axes(ax)
    x = normal_name(x)
    hue = normal_name(hue)
    values = only(results, variable, hue, x)
    low, high = (
        only(end.to_dataset(name="end"), "end", hue, x).values for end in interval_of(results, variable)
    )
    grid = values[x].values
    numeric = grid.dtype.kind in "iuf" and np.isfinite(grid).all()
    places = grid if numeric else np.arange(len(grid))
    if numeric and 0 < 15 * grid.min() < grid.max():
        ax.set_xscale("log")
        ax.minorticks_off()
    if not numeric or len(grid) <= 6:
        _ticks(ax.xaxis, grid, places)
        ax.tick_params(axis="x", labelrotation=60 if len(grid) > 7 else 0)
    elif ax.get_xscale() == "log":
        ax.xaxis.set_major_formatter("{x:g}")
    for i, name in enumerate(values[hue].values.tolist()):
        style = looks_of(results)[name] if hue == "method" else look(i)
        mean = values.values[i]
        ax.plot(
            places,
            mean,
            label=f" {label(name)}",
            markersize=4,
            linewidth=1.3,
            markevery=1 + len(grid) // 30,
            **style,
        )
        ax.fill_between(places, low[i], high[i], color=style["color"], alpha=0.15, linewidth=0)
        if variable == "value":
            ax.plot(
                places, only(results, "exact", hue, x).values[i], "_", color=style["color"], markersize=13
            )
    if "alpha" in results.attrs and variable in ("power", "coverage", "bias"):
        alpha = results.attrs["alpha"]
        ax.axhline(
            {"power": alpha, "coverage": 1 - alpha, "bias": 0}[variable],
            color="k",
            linestyle=":",
            linewidth=1,
        )
    ax.set(xlabel=x, ylabel=values.attrs.get("long_name", variable))
    ax.grid(alpha=0.25)
    return ax


def plot_methods(results: Dataset, ax: Axes | None = None) -> Axes:
    """Each method's accuracy or R² in one cell, with its 95% interval; balanced, for your unequal classes.

    Args:
        results: As from `open_results`, with one value of every other dimension.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_methods(open_results("demo.zarr").sel(T=5))
    """
    ax = axes(ax)
    variable = ranking_variable(results)
    of_numbers = predicts_numbers(results)
    low, high = interval_of(results, variable)
    results = results.assign(low=low, high=high)
    share, low, high = (only(results, name, "method") for name in (variable, "low", "high"))
    names = share["method"].values.tolist()
    for i, name in enumerate(names):
        style = looks_of(results)[name]
        ax.plot([low.values[i], high.values[i]], [i, i], color=style["color"], linewidth=2)
        ax.plot(share.values[i], i, **style)
    chance = 0 if of_numbers else 1 / results.sizes[results.attrs["class_dimension"]]
    ax.axvline(chance, color="k", linestyle=":", linewidth=1)
    score = "R²" if of_numbers else f"{variable} accuracy"
    _method_rows(ax, names, f"{score}, with 95% interval; the dots mark chance")
    return ax


def _method_rows(ax: Axes, names: list[str], title: str) -> None:
    ax.set_yticks(range(len(names)), [label(name) for name in names])
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=title)
    ax.grid(axis="x", alpha=0.25)


def plot_errors(results: Dataset, ax: Axes | None = None) -> Axes:
    """Box plots of each method's error rate over the replications or folds of one cell.

    Args:
        results: As from `open_results`, with one value of every other dimension.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_errors(open_results("demo.zarr").sel(T=5))
    """
    ax = axes(ax)
    errors = only(results, "error", "method", "replication")
    names = errors["method"].values.tolist()
    for i, (name, row) in enumerate(zip(names, errors.values, strict=True)):
        colour = looks_of(results)[name]["color"]
        ax.boxplot(
            row[np.isfinite(row)],
            positions=[i],
            widths=0.6,
            orientation="horizontal",
            patch_artist=True,
            boxprops={"facecolor": (colour, 0.35), "edgecolor": colour},
            medianprops={"color": colour, "linewidth": 2},
            flierprops={"markersize": 3, "markeredgecolor": colour},
        )
    _method_rows(ax, names, "error rate")
    return ax


def _cells(ax: Axes, table: Any, shades: Array, limits: tuple[float, float], form: str) -> Any:
    """A matrix of colours, with its figures written in where they fit."""
    image = ax.imshow(shades, cmap="cividis", vmin=limits[0], vmax=limits[1], aspect="auto")
    rows, columns = table.dims
    _ticks(ax.yaxis, table[rows].values)
    _ticks(ax.xaxis, table[columns].values)
    ax.set(ylabel=rows, xlabel=columns)
    if table[columns].dtype == object and table.shape[1] > 3:
        ax.tick_params(axis="x", labelrotation=90)
    if max(table.shape) <= _MOST_TICKS:
        for (i, j), value in np.ndenumerate(table.values):
            if np.isfinite(value):
                dark = shades[i, j] < (limits[0] + limits[1]) / 2
                size = 9 if table.shape[1] <= 6 else 6.5
                ax.text(
                    j, i, format(value, form), ha="center", va="center", size=size, color="w" if dark else "k"
                )
    return image


def plot_heatmap(
    results: Dataset, x: str = "T", y: str = "λ", variable: str = "accuracy", ax: Axes | None = None
) -> Axes:
    """A variable over two dimensions, for one method. Accuracies are coloured from 0 to 1.

    Args:
        results: As from `open_results`, with one value of every other dimension.
        x, y: The two dimensions.
        variable: What to draw.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_heatmap(open_results("demo.zarr").sel(classifier="bayes"), "T", "λ")
    """
    ax = axes(ax)
    table = only(results, variable, normal_name(y), normal_name(x))
    share = variable in SHARES
    limits = (0.0, 1.0) if share else (table.min().item(), table.max().item())
    image = _cells(ax, table, table.values, limits, ".2f" if share else ".2g")
    if max(table.shape) > _MOST_TICKS:
        ax.figure.colorbar(image, ax=ax, label=table.attrs.get("long_name", variable))
    return ax


def plot_confusion(results: Dataset, ax: Axes | None = None) -> Axes:
    """One method's confusion matrix in one cell: counts, coloured by their share of the true class.

    Args:
        results: As from `open_results`, with one value of every other dimension.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Example:
        >>> ax = pp.plot_confusion(open_results("demo.zarr").sel(T=5, classifier="bayes"))
    """
    ax = axes(ax)
    table = only(results, "confusion", results.attrs["class_dimension"], "predicted")
    if table.shape[1] > table.shape[0] and not table.values[:, -1].any():
        table = table[:, :-1]
    _cells(ax, table, table.values / np.maximum(table.values.sum(axis=1, keepdims=True), 1), (0, 1), ".0f")
    ax.set_ylabel(f"true {table.dims[0]}")
    return ax
