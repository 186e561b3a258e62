"""The figures of an evaluation that show single patterns: its top clue, and any predicted numbers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from pointproc.evaluation.kind import predicts_numbers, written_study
from pointproc.evaluation.observations import Observations
from pointproc.evaluation.scales import Scale
from pointproc.evaluation.verdict import outcome_in
from pointproc.flows.present.figures import Exhibit, panel_figure, score_figure, typical_cell, where
from pointproc.plots.features import feature_title, plot_by_class, plot_by_number, plot_predictions
from pointproc.plots.style import label

_MOST_METHODS = 3


def _scale(results: xr.Dataset) -> Scale:
    return Scale.of(results["truth"].values, written_study(results)["data"].get("period", 0))


def top_clue(results: xr.Dataset) -> Iterator[Exhibit]:
    if "clue_values" not in results:
        return
    data = written_study(results)["data"]
    values = results["clue_values"].values[0]
    truth = results["truth"].values
    dots = "A dot is a pattern"
    if predicts_numbers(results):
        each = Observations.of(np.zeros(len(truth), dtype=int), None)
        draw = partial(plot_by_number, values, each, truth, _scale(results), data["outcome"])
    else:
        subjects = None
        if data["columns"].get("group"):
            subjects = np.unique(results["group"].values, return_inverse=True)[1]
            dots = "A dot is a subject's mean"
        draw = partial(plot_by_class, values, outcome_in(results).observations(subjects), data["labels"])
        dots += ", and a bar a class's" if subjects is not None else ", and a bar is a class's mean"
    caption = f"{dots}. It is the best of many features, so the picture flatters it"
    if not results["clue_sure"].values[0]:
        caption += "; and it is not beyond chance"
    title = feature_title(str(results["clue"].values[0]), 80)
    yield Exhibit("The top clue", f"{caption}.", panel_figure([(title, draw)], 2.8))


def predictions(results: xr.Dataset) -> Iterator[Exhibit]:
    cell = typical_cell(results)
    here = results.sel(cell)
    ranked = here["r2"].to_series().dropna().sort_values(ascending=False, kind="stable")[:_MOST_METHODS]
    given = results["truth"].values, _scale(results), written_study(results)["data"]["outcome"]
    panels = [
        (
            f"{label(name)}: R² = {r2:.2f}",
            partial(plot_predictions, here["prediction"].sel({"method": name}).values, *given),
        )
        for name, r2 in ranked.items()
    ]
    if panels:
        caption = f"Each pattern's held-out prediction{where(cell)}. The dotted line is the truth."
        yield Exhibit("Predicted against true", caption, panel_figure(panels, 3.6, sharey=True))
        yield score_figure(results, "R²")
