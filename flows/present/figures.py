"""The figures that suit a store."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from pointproc._support.types import Array
from pointproc.evaluation.comparing import ranking_variable
from pointproc.evaluation.kind import ResultKind, grid_dims, judges_patterns
from pointproc.flows.present.findings import contenders
from pointproc.patterns import Patterns, window_or_windows
from pointproc.plots.maps import plot_contrast, plot_intensity, plot_patterns
from pointproc.plots.results import plot_confusion, plot_curves, plot_errors, plot_heatmap, plot_methods
from pointproc.plots.style import COLOURS, label, look
from pointproc.study.cells import show_cell
from pointproc.study.definition import Cell

Panel = tuple[str, Callable[..., Any]]  # a title, and what draws on `ax`
_MOST_PANELS = 12
_WIDTH = 10.5


class Exhibit(NamedTuple):
    heading: str
    caption: str
    figure: Figure


def _spread(items: Sequence[Any], most: int = _MOST_PANELS) -> list[Any]:
    """At most `most` items, evenly from first to last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def panel_figure(
    panels: Sequence[Panel], height: float = 3.0, *, sharey: bool = False, across: int = 3
) -> Figure:
    """Panels in rows, with one legend below them if their lines are labelled."""
    columns = 2 if len(panels) == 4 and across == 3 else min(across, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(_WIDTH if columns > 1 else 7.5, rows * height + 0.5), layout="constrained")
    drawn: list[Axes] = []
    for position, (title, draw) in enumerate(panels, 1):
        drawn.append(
            figure.add_subplot(rows, columns, position, sharey=drawn[0] if sharey and drawn else None)
        )
        draw(ax=drawn[-1])
        drawn[-1].set_title(title, size=10, y=1)  # a given height spares measuring the axes at each pass
    keys = {
        name: handle for ax in drawn for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    handles = list(keys.values())
    names = list(keys)
    if len(handles) > 1:
        figure.legend(
            handles,
            names,
            loc="outside lower center",
            ncols=min(len(names), 4 if columns > 1 else 3),
            frameon=False,
        )
    return figure


def title_of(cell: Cell) -> str:
    return ", ".join(
        label(value) if isinstance(value, str) else f"{name} = {label(value)}" for name, value in cell.items()
    )


def facets_of(results: xr.Dataset, dims: list[str], most: int = _MOST_PANELS) -> tuple[list[Cell], str]:
    """Combinations of the dimensions' values, and a remark if they are not all of them."""
    every = list(itertools.product(*(results[dim].values.tolist() for dim in dims)))
    remark = f" Only {most} of {len(every):,} panels are drawn." if len(every) > most else ""
    return [dict(zip(dims, values, strict=True)) for values in _spread(every, most)], remark


def varied_dims(results: xr.Dataset) -> list[str]:
    """The grid's dimensions that have several values, the best one for an x axis first."""
    dims = [dim for dim in grid_dims(results) if results.sizes[dim] > 1]
    first = "T" if "overall" in results or "r2" in results else ""
    if ResultKind.of(results) is ResultKind.PLAN:
        first = "train"
    if "start" in dims and ResultKind.of(results) is ResultKind.EVALUATION:
        first = "start"
    return sorted(dims, key=lambda dim: (dim != first, results[dim].dtype == object, -results.sizes[dim]))


def typical_cell(results: xr.Dataset) -> Cell:
    """The cell whose best accuracy is the median one; without accuracies, the middle of the grid."""
    dims = grid_dims(results)
    if "overall" not in results or not dims or not results["overall"].count():
        return {dim: results[dim].values.tolist()[results.sizes[dim] // 2] for dim in dims}
    best = results["overall"].max("method")
    place = np.unravel_index(np.nanargmin(abs(best - best.median()).values), best.shape)
    return {dim: results[dim].values.tolist()[i] for dim, i in zip(dims, place, strict=True)}


def where(cell: Cell) -> str:
    return f" at {show_cell(cell)}" if cell else ""


def classification(results: xr.Dataset) -> Iterator[Exhibit]:
    varied = varied_dims(results)
    cell = typical_cell(results)
    axis = results.attrs["class_dimension"]
    here = results.sel(cell)
    rows = _rows_height(results)
    ranked = (
        contenders(results)
        .mean(grid_dims(results))
        .to_series()
        .dropna()
        .sort_values(ascending=False, kind="stable")
    )
    yield score_figure(results, "Accuracy")
    if varied:
        x, *others = varied
        facets, remark = facets_of(results, others)
        if axis != "label":
            best = results.sel({"method": ranked.index[0]})
            maps = [(title_of(facet), partial(plot_heatmap, best.sel(facet), x, axis)) for facet in facets]
            yield Exhibit(
                "Accuracy by class",
                f"Accuracy of {ranked.index[0]} by {axis} and {x}.{remark}",
                panel_figure(maps, 3.4, across=2),
            )
        elif others:
            rest = {dim: cell[dim] for dim in others[1:]}
            maps = [
                (
                    label(name),
                    partial(plot_heatmap, results.sel(rest).sel({"method": name}), x, others[0], "overall"),
                )
                for name in ranked.index[:_MOST_PANELS]
            ]
            yield Exhibit(
                "Accuracy over the grid", f"Overall accuracy{where(rest)}.", panel_figure(maps, 2.6)
            )
    if results.sizes["replication"] > 1:
        caption = f"Error rate in each {'fold' if judges_patterns(results) else 'replication'}{where(cell)}."
        yield Exhibit("Spread of the error", caption, panel_figure([("", partial(plot_errors, here))], rows))
    leaders = [name for name in ranked.index if here["completed"].sel({"method": name})][:4]
    matrices = [(label(name), partial(plot_confusion, here.sel({"method": name}))) for name in leaders]
    if matrices:
        height = 3.8 if results.sizes[axis] > 4 else 2.8
        yield Exhibit(
            "Confusion",
            f"The leading methods' counts{where(cell)}.",
            panel_figure(matrices, height, across=2),
        )


def score_figure(results: xr.Dataset, title: str) -> Exhibit:
    """Each method's score; over a grid, against its main dimension."""
    if not (varied := varied_dims(results)):
        panel = "", partial(plot_methods, results.sel(typical_cell(results)))
        figure = panel_figure([panel], _rows_height(results))
        return Exhibit(
            title, f"Each method's {title.replace('Accuracy', 'accuracy')} on held-out data.", figure
        )
    x, *others = varied
    variable = ranking_variable(results)
    facets, remark = facets_of(results, others)
    curves = [(title_of(facet), partial(plot_curves, results.sel(facet), x, variable)) for facet in facets]
    score = title if variable == "r2" else f"{variable.capitalize()} accuracy"
    return Exhibit(
        title, f"{score} against {x}, with 95% bands.{remark}", panel_figure(curves, 3.4, sharey=True)
    )


def _rows_height(results: xr.Dataset) -> float:
    return 0.32 * results.sizes["method"] + 0.5


def _with_few_types(X: Patterns) -> Patterns:
    """Only the commonest types keep their names, so that a colour means the same in every panel."""
    marks = X.named_marks
    if not marks.categorical or len((types := marks.categories(marks.categorical[0])).levels) < len(COLOURS):
        return X
    few = {**marks.columns, marks.categorical[0]: types.under(types.commonest(len(COLOURS) - 1))}
    return Patterns(X.points, X.offsets, window_or_windows(X), few)


def sample_figure(X: Patterns, labels: Array, classes: list[Any], axis: str = "label") -> Figure:
    """A pattern of each class, or on a line the first ten."""
    panels = []
    X = _with_few_types(X)
    for position, name in _spread(list(enumerate(classes))):
        members = np.flatnonzero(labels == name)
        shown = (
            members[:10]
            if X.frame.dim == 1
            else members[np.argsort(X.counts[members] == 0, kind="stable")][:1]
        )
        panels.append(
            (title_of({axis: name}), partial(plot_patterns, X[shown], colour=look(position)["color"]))
        )
    figure = panel_figure(panels, 1.7, across=2) if X.frame.dim == 1 else panel_figure(panels, 3.3)
    for dot in (handle for legend in figure.legends for handle in legend.legend_handles):
        if isinstance(dot, PathCollection):
            dot.set_sizes([25])
    return figure


def intensities(maps: xr.DataArray, cell: Cell, observed: bool) -> Iterator[Exhibit]:
    axis = str(maps.dims[0])
    names = _spread(maps[axis].values.tolist())
    if "y" in maps.dims:
        levels = [
            (title_of({axis: n}), partial(plot_intensity, maps.sel({axis: n}), top=maps.max().item()))
            for n in names
        ]
        contrasts = [(title_of({axis: name}), partial(plot_contrast, maps, name)) for name in names]
    else:
        levels, contrasts = (
            [("", partial(plot, maps.sel({axis: names})))] for plot in (plot_intensity, plot_contrast)
        )
    source = "fold" if observed else "replication"
    caption = f"Kernel estimates from the first {source}{where(cell)}, σ = {maps.sigma:.3g}."
    yield Exhibit("Intensity of each class", caption, panel_figure(levels, 3.3))
    if observed:
        caption = (
            "Each class's intensity against the mean of all classes: +1 is twice as dense, −1 half as dense."
        )
        yield Exhibit("Where the classes differ", caption, panel_figure(contrasts, 3.3))
