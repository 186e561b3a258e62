"""From stored scores to the labelled results.

Counts are added as integers, and other values in the order of their replications, so the results do not
depend on how the work was batched.
"""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from pointproc._types import Array, Entry
from pointproc.scenes import class_axis
from pointproc.storage.layout import Layout, grid_of
from pointproc.storage.ledger import Ledger
from pointproc.storage.units import Item, Pack
from pointproc.storage.variables import COORDINATES, VARIABLES

Columns = dict[str, tuple[tuple[str, ...], tuple[str, ...], Array]]  # dimensions before and after, values


class _Scores:
    """Each distinct (scene, method) is a series of replications; cells may share a series."""

    def __init__(self, layout: Layout, ledger: Ledger) -> None:
        self.layout, self.ledger = layout, ledger
        self.series: dict[tuple[str, str], int] = {}
        self.of_cell = np.array(
            [
                [self.series.setdefault((scene, key), len(self.series)) for key in keys]
                for scene, keys in zip(layout.scenes, layout.scores, strict=True)
            ]
        )
        self.done = np.zeros((len(self.series), layout.replications), dtype=bool)
        self.seconds = np.zeros(len(self.series))

    def read(self, field: str) -> Iterator[tuple[Array, Array, Array]]:
        """Unit by unit: the series, replication and `field` of each entry not met before."""
        for unit in self.ledger.units.values():
            if unit.kind != "scores" or not unit.runs:
                continue
            series = np.repeat(
                [self.series[run[0], run[1]] for run in unit.runs], [b - a for _, _, a, b in unit.runs]
            )
            replications = np.concatenate([np.arange(start, stop) for _, _, start, stop in unit.runs])
            new = replications < self.layout.replications
            new[new] = ~self.done[series[new], replications[new]]
            arrays = Pack(self.ledger.folder, unit).arrays
            self.done[series[new], replications[new]] = True
            np.add.at(self.seconds, series[new], arrays["seconds"][new])
            yield series[new], replications[new], arrays[field][new]

    def entry(self, series: int, replication: int) -> Entry | None:
        return self.ledger.entry("scores", Item(*list(self.series)[series], replication))


def _share(moments: Array, count: Array, floor: Array) -> tuple[Array, Array]:
    """Σ right / Σ tested and its standard error between replications, but at least `floor`'s root."""
    right, tested, right_squared, product, tested_squared = np.moveaxis(moments, -1, 0).astype(float)
    share = right / tested
    scatter = np.maximum(right_squared - 2 * share * product + share**2 * tested_squared, 0)
    between = np.where(count > 1, scatter * count / np.maximum(count - 1, 1), 0)
    return share, np.sqrt(np.maximum(between, floor)) / tested


def _classification(scores: _Scores, axis: str, classes: int) -> Columns:
    sets, count = 2 if scores.layout.study.get("training") else 1, len(scores.series)
    confusion = np.zeros((count, sets, classes, classes + 1), dtype=np.int64)
    moments = np.zeros((count, sets, classes + 1, 5), dtype=np.int64)
    error = np.full(scores.done.shape, np.nan)
    for series, replications, tables in scores.read("confusion"):
        right, tested = np.einsum("esii->esi", tables[..., :classes]).astype(np.int64), tables.sum(axis=3)
        right, tested = (np.concatenate([a, a.sum(axis=2, keepdims=True)], axis=2) for a in (right, tested))
        np.add.at(confusion, series, tables)
        np.add.at(moments, series, np.stack([right, tested, right**2, right * tested, tested**2], axis=-1))
        error[series, replications] = 1 - right[:, 0, -1] / tested[:, 0, -1]
    completed = scores.done.sum(axis=1)
    right, tested = moments[:, :, :classes, 0], moments[:, :, :classes, 1]
    binomial = np.nan_to_num(right * (1 - right / tested))  # the variance that remains if training adds none
    share, se = _share(
        moments, completed[:, None, None], np.append(binomial, binomial.sum(2, keepdims=True), axis=2)
    )
    counts = np.where(completed[:, None, None, None] > 0, confusion, np.nan)[
        ..., : classes + scores.layout.abstains
    ]
    columns: Columns = {}
    for role, prefix in enumerate(["", "train_"][:sets]):
        columns[f"{prefix}accuracy"] = (axis,), (), share[:, role, :-1]
        columns[f"{prefix}accuracy_se"] = (axis,), (), se[:, role, :-1]
        columns[f"{prefix}overall"] = (), (), share[:, role, -1]
        columns[f"{prefix}overall_se"] = (), (), se[:, role, -1]
        columns[f"{prefix}confusion"] = (axis, "predicted"), (), counts[:, role]
    return columns | {
        "balanced": ((), (), share[:, 0, :-1].mean(axis=1)),
        "error": ((), ("replication",), error),
    }


def _measurements(scores: _Scores, before: tuple[str, ...], classes: int, parameters: list[str]) -> Columns:
    values = np.full((*scores.done.shape, classes, *((3, len(parameters)) if parameters else (2,))), np.nan)
    for series, replications, stored in scores.read("values"):
        values[series, replications] = stored
    values = values if before else values[:, :, 0]
    mean = np.nanmean(values, axis=1)
    se = np.nanstd(values, axis=1, ddof=1) / np.sqrt(np.isfinite(values).sum(axis=1))
    if not parameters:
        found = {"value": mean[..., 0], "value_se": se[..., 0], "exact": mean[..., 1]}
        return {name: (before, (), array) for name, array in found.items()}
    rmse = np.sqrt(mean[..., 1, :])
    found = {
        "bias": mean[..., 0, :],
        "bias_se": se[..., 0, :],
        "rmse": rmse,
        "rmse_se": se[..., 1, :] / (2 * rmse),
    }
    found |= {"coverage": mean[..., 2, :], "coverage_se": se[..., 2, :]}
    return {name: (before, ("parameter",), array) for name, array in found.items()}


def _observed(scores: _Scores, labels: list[Any]) -> tuple[Columns, dict[str, Any]]:
    """What became of each of a user's patterns."""
    stored = scores.ledger.entry("patterns", Item(scores.layout.scenes[0], "patterns", 0))
    if stored is None:
        return {}, {}
    names = np.array([*map(str, labels), ""], dtype=object)
    guesses = np.full((len(scores.series), len(stored["codes"])), len(labels))
    chosen = np.full(scores.done.shape, "", dtype=object)
    for series, fold in zip(*np.nonzero(scores.done), strict=True):
        entry = scores.entry(series, fold)
        assert entry is not None
        guesses[series, stored["folds"] == fold], chosen[series, fold] = (
            entry["predicted"],
            str(entry["chosen"][0]),
        )
    columns: Columns = {
        "correct": ((), ("pattern",), np.where(guesses < len(labels), guesses == stored["codes"], np.nan)),
        "prediction": ((), ("pattern",), names[guesses]),
        "chosen": ((), ("replication",), chosen),
    }
    described = {"name": stored["names"].astype(object), "truth": names[stored["codes"]]}
    return columns, {
        "pattern": np.arange(guesses.shape[1]),
        **{k: ("pattern", v) for k, v in described.items()},
    }


def axis_values(values: list[Any]) -> Array:
    """Numbers as they are, anything else as object strings, which Zarr stores without complaint."""
    if any(isinstance(value, str) for value in values):
        return np.array([str(value) for value in values], dtype=object)
    return np.array(values)


def aggregate(layout: Layout, ledger: Ledger) -> xr.Dataset:
    """The results of whatever scores the ledger holds; the rest is NaN."""
    study, scores = layout.study, _Scores(layout, ledger)
    (axis, labels), grid = class_axis(study), grid_of(study)
    coords: dict[str, Any] = {
        name: axis_values(values) for name, values in {**grid, "method": layout.methods}.items()
    }
    classed = "process" not in study or "classes" in study
    if classed:
        coords = {axis: axis_values(labels), **coords}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0 / 0 is the NaN that we want
        if study["task"] in ("describe", "estimate"):
            columns = _measurements(scores, (axis,) if classed else (), len(labels), layout.parameters)
            coords |= {"parameter": axis_values(layout.parameters)} if layout.parameters else {}
        else:
            columns = _classification(scores, axis, len(labels))
            nothing = ["(none)" if coords[axis].dtype == object else np.nan] * layout.abstains
            coords |= {
                "predicted": axis_values(labels + nothing),
                "replication": np.arange(layout.replications),
            }
    if "data" in study:
        more, described = _observed(scores, labels)
        columns, coords = columns | more, coords | described
    completed = scores.done.sum(axis=1)
    columns |= {
        "completed": ((), (), completed),
        "seconds": ((), (), np.where(completed > 0, scores.seconds, np.nan)),
    }
    dims, where = (*grid, "method"), scores.of_cell.reshape([len(values) for values in grid.values()] + [-1])
    variables = {
        name: xr.Variable((*dims, *before, *after), values[where]).transpose(*before, *dims, *after)
        for name, (before, after, values) in columns.items()
    }
    return _described(xr.Dataset(variables, coords), layout, axis if classed else "")


def _described(results: xr.Dataset, layout: Layout, axis: str) -> xr.Dataset:
    study = layout.study
    for name, variable in results.variables.items():
        plain = str(name), "The class parameter" if name == axis else "A parameter of the grid"
        title, text = (VARIABLES | COORDINATES).get(str(name), plain)
        unit = "points" if study["task"] == "label-points" else "patterns"
        variable.attrs.update(long_name=title, description=text.replace("patterns", unit))
    return results.assign_attrs(
        name=study["name"],
        description=study.get("description", ""),
        task=study["task"],
        class_dimension=axis,
        notes="\n".join(layout.notes),
        study=json.dumps(study, ensure_ascii=False),
    )
