"""From stored scores to the labelled results.

Counts are added as integers, and other values in the order of their replications, so the results do not
depend on how the work was batched.
"""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pointproc._types import Array
from pointproc.storage.store.accuracies import accuracy_columns
from pointproc.storage.store.layout import Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.series import Column, ScoreSeries
from pointproc.storage.store.variables import COORDINATES, OF_OWN_DATA, VARIABLES
from pointproc.storage.store.verdicts import Verdicts
from pointproc.study.definition import Task


def _means(scores: ScoreSeries, shape: tuple[int, ...]) -> tuple[Array, Array, tuple[str, ...]]:
    """The mean and standard error of each class's `values`, and the class dimension if there is one."""
    study = scores.layout.study
    values = np.full((*scores.done.shape, len(study.labels), *shape), np.nan)
    for series, replications, stored in scores.read("values"):
        values[series, replications] = stored
    if not study.class_dimension:
        values = values[:, :, 0]
    se = np.nanstd(values, axis=1, ddof=1) / np.sqrt(np.isfinite(values).sum(axis=1))
    return np.nanmean(values, axis=1), se, (study.class_dimension,) if study.class_dimension else ()


def _statistic_columns(scores: ScoreSeries) -> dict[str, Column]:
    mean, se, before = _means(scores, (2,))
    found = {"value": mean[..., 0], "value_se": se[..., 0], "exact": mean[..., 1]}
    return {name: Column(values, before) for name, values in found.items()}


def _estimator_columns(scores: ScoreSeries) -> dict[str, Column]:
    mean, se, before = _means(scores, (3, len(scores.layout.parameters)))
    bias, squared_error, coverage = np.moveaxis(mean, -2, 0)
    bias_se, squared_error_se, coverage_se = np.moveaxis(se, -2, 0)
    rmse = np.sqrt(squared_error)
    found = {"bias": bias, "bias_se": bias_se, "rmse": rmse, "rmse_se": squared_error_se / (2 * rmse)}
    found |= {"coverage": coverage, "coverage_se": coverage_se}
    return {name: Column(values, before, ("parameter",)) for name, values in found.items()}


def _axis(values: Sequence[Any]) -> Array:
    """Numbers as they are, anything else as object strings, which Zarr stores without complaint."""
    if any(isinstance(value, str) for value in values):
        return np.array([str(value) for value in values], dtype=object)
    return np.array(values)


def _coordinates(layout: Layout) -> dict[str, Any]:
    study = layout.study
    axes: dict[str, Sequence[Any]] = {study.class_dimension: study.labels} if study.class_dimension else {}
    axes |= {**study.grid, "method": layout.methods}
    if study.task is Task.ESTIMATE:
        axes["parameter"] = layout.parameters
    if study.task.classifies:
        no_class = "(none)" if isinstance(study.labels[0], str) else np.nan
        axes["predicted"] = [*study.labels, no_class] if layout.abstains else study.labels
        axes["replication"] = range(layout.replications)
    return {name: _axis(values) for name, values in axes.items()}


def aggregate(layout: Layout, ledger: Ledger) -> xr.Dataset:
    """The results of whatever scores the ledger holds; the rest is NaN."""
    study, scores, coords = layout.study, ScoreSeries(layout, ledger), _coordinates(layout)
    make_columns = {Task.DESCRIBE: _statistic_columns, Task.ESTIMATE: _estimator_columns}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0 / 0 is the NaN that we want
        columns = make_columns.get(study.task, accuracy_columns)(scores)
    verdicts = Verdicts.of(scores) if study.observed else None
    if verdicts:
        columns, coords = columns | verdicts.columns(columns), coords | verdicts.coordinates()
    completed = scores.done.sum(axis=1)
    columns["completed"] = Column(completed)
    columns["seconds"] = Column(np.where(completed > 0, scores.seconds, np.nan))
    dims = (*study.grid, "method")
    series = scores.of_cell.reshape([len(coords[dim]) for dim in dims])
    variables = {
        name: xr.Variable((*dims, *before, *after), values[series]).transpose(*before, *dims, *after)
        for name, (values, before, after) in columns.items()
    }
    results = xr.Dataset(variables, coords)
    return _described(results.merge(verdicts.clues()) if verdicts else results, layout)


def _described(results: xr.Dataset, layout: Layout) -> xr.Dataset:
    study = layout.study
    known = VARIABLES | COORDINATES | (OF_OWN_DATA if study.observed else {})
    counted = "points" if study.task is Task.LABEL_POINTS else "patterns"
    for name, variable in results.variables.items():
        plain = (
            str(name),
            "The class parameter" if name == study.class_dimension else "A parameter of the grid",
        )
        title, text = known.get(str(name), plain)
        variable.attrs.update(long_name=title, description=text.replace("patterns", counted))
    return results.assign_attrs(
        name=study.name,
        description=study.description or "",
        task=study.task.value,
        class_dimension=study.class_dimension,
        notes="\n".join(layout.notes),
        study=json.dumps(study.to_json(), ensure_ascii=False),
        revisions=json.dumps(layout.revisions.to_json(), ensure_ascii=False),
    )
