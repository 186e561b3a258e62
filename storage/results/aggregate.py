"""From stored scores to the labelled results."""

import json
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pointproc._support.types import Array
from pointproc.evaluation.comparing import accuracy_interval
from pointproc.evaluation.kind import ResultKind, grid_dims, predicts_numbers
from pointproc.evaluation.performance import decisions_in, gaps_in, performance_of, power_of
from pointproc.evaluation.promises import range_over_truths
from pointproc.evaluation.verdict import judge_covariates
from pointproc.storage.results.by_pattern import Estimates, PValues
from pointproc.storage.results.held_out import HeldOut
from pointproc.storage.results.predictions import Predictions
from pointproc.storage.results.series import ScoreSeries, SeriesVariable
from pointproc.storage.results.tally import Tally
from pointproc.storage.results.variables import (
    COORDINATES,
    OF_NUMBERS,
    OF_OWN_DATA,
    OF_PLANS,
    OF_SWEEPS,
    VARIABLES,
)
from pointproc.storage.results.verdicts import Verdicts
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.units import Item
from pointproc.study.definition import SCENARIO, USUAL_ALPHA, Task
from pointproc.study.observed import Observed
from pointproc.study.queries import verdicts_of
from pointproc.study.staging import observed_scene


def _axis(values: Sequence[Any]) -> Array:
    """Numbers as they are, anything else as object strings, which Zarr stores without complaint."""
    if any(isinstance(value, str) for value in values):
        return np.array([str(value) for value in values], dtype=object)
    return np.array(values)


def _coordinates(tally: Tally) -> dict[str, Any]:
    layout = tally.scores.layout
    study = layout.study
    axes: dict[str, Sequence[Any]] = {}
    if study.class_dimension and study.task is not Task.REGRESS and not layout.two_samples:
        axes[study.class_dimension] = study.labels
    axes |= {**study.axes, "method": layout.methods}
    if study.task is Task.ESTIMATE:
        axes["parameter"] = tally.sums.parameters if isinstance(tally.sums, Estimates) else layout.parameters
    if isinstance(tally.sums, Estimates | PValues):
        axes |= {"replication": range(layout.replications), "pattern": range(tally.sums.patterns)}
    if study.task.classifies:
        no_class = "(none)" if isinstance(study.labels[0], str) else np.nan
        axes["predicted"] = [*study.labels, no_class] if layout.abstains else study.labels
    if study.task.classifies or study.observed:
        axes["replication"] = range(layout.replications)
    of_scenarios = {
        name: (SCENARIO, _axis([scenario[name] for scenario in study.scenarios.values()]))
        for name in study.scenario_parameters
    }
    return {name: _axis(values) for name, values in axes.items()} | of_scenarios


def _held_out(scores: ScoreSeries) -> HeldOut | None:
    """None while the store lacks the patterns."""
    scene = observed_scene(scores.layout.study, {})
    stored = scores.ledger.entry(Kind.PATTERNS, Item(scene.key, "patterns", 0))
    return (
        None if stored is None else (Predictions if scene.source.outcome else Verdicts)(scores, scene, stored)
    )


def aggregate(tally: Tally) -> xr.Dataset:
    """The results of whatever scores the tally's ledger holds; the rest is NaN."""
    while tally.catch_up():
        pass
    scores = tally.scores
    layout = tally.scores.layout
    study = layout.study
    coords = _coordinates(tally)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0 / 0 is the NaN that we want
        columns = tally.sums.columns() | tally.setbacks.columns()
    verdicts = _held_out(scores) if study.observed else None
    if verdicts:
        columns = columns | verdicts.columns(columns)
        coords = coords | verdicts.coordinates()
    elif study.task is Task.REGRESS:
        columns["r2"] = SeriesVariable(np.full(len(scores), np.nan))
    completed = scores.done.sum(axis=1)
    columns["completed"] = SeriesVariable(completed)
    columns["seconds"] = SeriesVariable(np.where(completed > 0, scores.seconds, np.nan))
    dims = (*study.axes, "method")
    series = scores.of_cell.reshape([len(coords[dim]) for dim in dims])
    variables = {
        name: xr.Variable((*dims, *before, *after), values[series]).transpose(*before, *dims, *after)
        for name, (values, before, after) in columns.items()
    }
    results = xr.Dataset(_apart_from(coords, variables), coords)
    sentences = tally.setbacks.sentences()
    if isinstance(tally.sums, Estimates):
        results = results.assign(_apart_from(coords, {"true_value": _true_values(results, scores)}))
        plain = _under_usual_names(results, ["estimate", "estimate_low", "estimate_high", "true_value"])
        results = results.assign(_apart_from(coords, performance_of(plain)))
        sentences += gaps_in(plain)
    elif isinstance(tally.sums, PValues):
        results = results.assign(power_of(results["p_values"], study.alpha or USUAL_ALPHA))
        sentences += decisions_in(results["p_values"])
    elif study.kind is ResultKind.PLAN:
        results = results.assign(range_over_truths(results["error"]))
    results = _with_attributes(results.merge(verdicts.clues()) if verdicts else results, layout, sentences)
    return _described(_with_verdict(results) if verdicts else results, layout)


def _apart_from(coords: Collection[str], variables: Mapping[str, Any]) -> dict[str, Any]:
    """A variable ends in ``_`` if one of the study's parameters has its name."""
    return {f"{name}_" if name in coords else name: values for name, values in variables.items()}


def _under_usual_names(results: xr.Dataset, names: list[str]) -> Any:
    """Those variables, whatever the study's parameters are called."""
    return {name: results[f"{name}_" if name in results.coords else name] for name in names}


def _true_values(results: xr.Dataset, scores: ScoreSeries) -> xr.Variable:
    axes = scores.layout.study.axes
    parameters = results["parameter"].values
    table = [
        [[truth.get(name, np.nan) for name in parameters] for truth in cell] for cell in scores.layout.truths
    ]
    dims = (*axes, *scores.group_dims, "parameter")
    values = np.array(table, dtype=float).reshape([results.sizes[dim] for dim in dims])
    return xr.Variable(dims, values).transpose(*scores.group_dims, ...)


def _with_verdict(results: xr.Dataset) -> xr.Dataset:
    dims = grid_dims(results)
    shape = [results.sizes[dim] for dim in dims]
    verdicts = list(verdicts_of(results).values())
    by_cell = {
        "beats_chance": np.array([verdict.passes for verdict in verdicts]),
        "verdict_p": np.array([verdict.p_value for verdict in verdicts]),
        "verdict_method": np.array([verdict.method for verdict in verdicts], dtype=object),
    }
    if "added_p" in results:
        verdicts = list(verdicts_of(results, judge_covariates).values())
        by_cell["beats_covariates"] = np.array([verdict.passes for verdict in verdicts])
        by_cell["covariates_p"] = np.array([verdict.p_value for verdict in verdicts])
    found: dict[str, Any] = {name: (dims, values.reshape(shape)) for name, values in by_cell.items()}
    for variable in () if predicts_numbers(results) else ("overall", "balanced"):
        found[f"{variable}_low"], found[f"{variable}_high"] = accuracy_interval(results, variable)
    return results.assign(found)


def _described(results: xr.Dataset, layout: Layout) -> xr.Dataset:
    study = layout.study
    later = {name: words for name, words in OF_SWEEPS.items() if name not in study.grid}
    known = VARIABLES | COORDINATES | later | (OF_OWN_DATA if study.observed else {})
    known |= OF_PLANS if study.kind is ResultKind.PLAN else {}
    known |= OF_NUMBERS if study.task is Task.REGRESS else {}
    counted = "points" if study.task is Task.LABEL_POINTS else "patterns"
    for name, variable in results.variables.items():
        plain = (
            str(name),
            "The class parameter" if name == study.class_dimension else "A parameter of the grid",
        )
        title, text = known.get(str(name), plain)
        variable.attrs.update(long_name=title, description=text.replace("patterns", counted))
    return results


def _with_attributes(results: xr.Dataset, layout: Layout, sentences: list[str]) -> xr.Dataset:
    study = layout.study
    if sentences:
        results = results.assign_attrs(warnings="\n".join(sentences))
    if layout.allotted:
        results = results.assign_attrs(scores_needed=layout.scores_needed)
    if study.task in (Task.ESTIMATE, Task.TEST):
        results = results.assign_attrs(alpha=study.alpha or USUAL_ALPHA)
    if isinstance(study.source, Observed):
        results = results.assign_attrs(
            preparation="\n".join(study.source.preparation), cautions=list(study.source.cautions)
        )
    return results.assign_attrs(
        name=study.name,
        description=study.description or "",
        kind=study.kind.value,
        task=study.task.value,
        class_dimension="" if layout.two_samples else study.class_dimension,
        notes="\n".join(layout.notes),
        study=json.dumps(study.to_json(), ensure_ascii=False),
        revisions=json.dumps(layout.revisions.to_json(), ensure_ascii=False),
    )
