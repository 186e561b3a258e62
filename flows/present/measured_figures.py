"""The figures of a study of statistics, estimators or tests."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from pointproc.flows.present.figures import Exhibit, facets_of, panel_figure, title_of, varied_dims, where
from pointproc.plots.results import plot_curves
from pointproc.plots.trials import plot_p_values, plot_zip
from pointproc.study.definition import Task

_MOST_PANELS = 12
_MOST_FACETS = 4  # of each parameter
_MOST_PARAMETERS = 4


def _dims(results: xr.Dataset) -> list[str]:
    """Those that vary, the best one for an x axis first."""
    axis = results.attrs["class_dimension"]
    return varied_dims(results) + ([axis] if axis and results.sizes[axis] > 1 else [])


def _statistics(results: xr.Dataset) -> Iterator[Exhibit]:
    x, *others = _dims(results) or ["method"]
    hue = others.pop() if others else "method"
    if x == hue:
        return
    facets, remark = facets_of(
        results, [*others, "method"] if hue != "method" or results.sizes["method"] > 1 else others
    )
    curves = [
        (title_of(facet), partial(plot_curves, results.sel(facet), x, "value", hue)) for facet in facets
    ]
    exact = " Dashes mark exact values." if results["exact"].count() else ""
    yield Exhibit(
        "Statistics", f"Means against {x}, with 95% Monte-Carlo bands.{exact}{remark}", panel_figure(curves)
    )


def _tests(results: xr.Dataset) -> Iterator[Exhibit]:
    if dims := _dims(results):
        x, *others = dims
        facets, remark = facets_of(results, others)
        curves = [(title_of(facet), partial(plot_curves, results.sel(facet), x, "power")) for facet in facets]
        caption = (
            f"The share rejected against {x}, with 95% Monte-Carlo bands. The dots mark the level.{remark}"
        )
        yield Exhibit("Power", caption, panel_figure(curves, 3.4, sharey=True))
    facets, remark = facets_of(results, dims, _MOST_PANELS // 2)
    panels = [(title_of(facet), partial(plot_p_values, results.sel(facet))) for facet in facets]
    caption = "The share rejected at each level. Under the null, a test keeps to the diagonal or below."
    yield Exhibit("P-values", caption + remark, panel_figure(panels, sharey=True))


def _zip_plots(results: xr.Dataset) -> Iterator[Exhibit]:
    """In the cell of least coverage, which is where intervals are worth a look."""
    coverage = results["coverage"].min(["method", "parameter"])
    worst = coverage.isel(coverage.argmin(...)) if coverage.dims else coverage
    cell = {str(dim): worst[dim].item() for dim in coverage.dims}
    here = results.sel(cell)
    known = here["coverage"].transpose("parameter", "method").to_series().dropna().index[:_MOST_PANELS]
    pairs = [{"parameter": parameter, "method": method} for parameter, method in known]
    panels = [(title_of(pair), partial(plot_zip, here.sel(pair))) for pair in pairs]
    why = ", where coverage is least" if coverage.size > 1 else ""
    caption = (
        f"Every interval{where(cell)}{why}, ranked by how near it comes to missing the true value. "
        "Those that miss are red, and should lie above the dotted line."
    )
    yield Exhibit("Zip plot", caption, panel_figure(panels, 3.4, sharey=True))


def _estimators(results: xr.Dataset) -> Iterator[Exhibit]:
    if dims := _dims(results):
        x, *others = dims
        facets, remark = facets_of(results, others, _MOST_FACETS)
        headings = {
            "rmse": "RMS error",
            "bias": "Bias",
            "coverage": "Coverage",
            "width": "Width of the intervals",
        }
        if not results["rmse"].count():
            headings = {"average": "Mean estimate", "empirical_se": "Empirical standard error"} | headings
        for variable, heading in headings.items():
            if variable not in results.data_vars:
                continue
            known = [
                name for name in results["parameter"].values if results[variable].sel(parameter=name).count()
            ]
            cells = [{"parameter": name, **facet} for name in known[:_MOST_PARAMETERS] for facet in facets]
            curves = [
                (title_of(cell), partial(plot_curves, results.sel(cell), x, variable)) for cell in cells
            ]
            if curves:
                caption = f"Against {x}, with 95% Monte-Carlo bands.{remark}"
                yield Exhibit(heading, caption, panel_figure(curves, 2.7, across=max(len(facets), 2)))
    if "estimate_low" in results.data_vars and results["coverage"].count():
        yield from _zip_plots(results)


def measured_exhibits(results: xr.Dataset) -> Iterator[Exhibit]:
    by_task = {Task.DESCRIBE: _statistics, Task.ESTIMATE: _estimators, Task.TEST: _tests}
    return by_task[Task(results.attrs["task"])](results)
