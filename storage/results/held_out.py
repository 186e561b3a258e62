"""What the results of every evaluation have, whatever its outcome: patterns, tests and clues."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pointproc._support.types import Array, Entry
from pointproc.evaluation.added import added_p_value
from pointproc.features.covariates import Covariates
from pointproc.methods.registry import listed_tags
from pointproc.methods.tags import Baseline
from pointproc.packing import unpack_covariates
from pointproc.storage.results.series import ScoreSeries, SeriesVariable
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.units import Item
from pointproc.study.observed_scene import ObservedScene, subjects_of


class HeldOut(ABC):
    """The further variables of an evaluation."""

    def __init__(self, scores: ScoreSeries, scene: ObservedScene, stored: Entry) -> None:
        self.scores = scores
        self.scene = scene
        self.stored = stored
        self.codes = stored["codes"]
        self.names = np.array([*scene.labels, ""], dtype=object)
        self.subjects = subjects_of(stored)
        self.chosen = np.full(scores.done.shape, "", dtype=object)

    def _folds(self) -> Iterator[tuple[int, int, Array, Entry]]:
        """For each that is done: its series, its repeat, a mask of its test patterns, and its entry."""
        assigned = [self.scene.assigned(self.stored, repeat) for repeat in range(self.scene.source.repeats)]
        for series, replication in np.argwhere(self.scores.done).tolist():
            entry = self.scores.entry(series, replication)
            repeat, fold = divmod(replication, self.scene.folds)
            self.chosen[series, replication] = str(entry["chosen"][0])
            yield series, repeat, assigned[repeat] == fold, entry

    def coordinates(self) -> dict[str, Any]:
        found = {
            "pattern": np.arange(len(self.codes)),
            "name": ("pattern", self.stored["names"].astype(object)),
        }
        if self.subjects is not None:
            found["group"] = "pattern", self.stored["groups"].astype(object)
        return found

    @abstractmethod
    def columns(self, usual: Mapping[str, SeriesVariable]) -> dict[str, SeriesVariable]:
        """The new variables, and any that take the place of the `usual` ones."""

    def _p_values(self, scored: Array, name: str) -> Array:
        """NaN until every shuffle is done: stopping at any other moment would bias them."""
        found = np.full(len(scored), np.nan)
        count = self.scene.source.shuffles
        for series in np.flatnonzero(self.scores.done.all(axis=1)).tolist():
            null = [entry[name][0] for n in range(count) if (entry := self.scores.permutation(series, n))]
            if len(null) == count:
                found[series] = (1 + np.sum(np.array(null) >= scored[series] - 1e-12)) / (1 + count)
        return found

    @functools.cached_property
    def _tested(self) -> Array:
        return self.stored["folds"] < self.scene.folds

    def _beyond(self, targets: Array, predicted: Array, baseline: Array, terms: Array) -> float:
        rows = self._tested
        subjects = None if self.subjects is None else self.subjects[rows]
        return added_p_value(
            targets[rows], predicted[rows], baseline[rows], terms[rows], subjects, self.scene.folds > 1
        )

    def _added(self, targets: Array, predicted: Array) -> dict[str, SeriesVariable]:
        """Whether each series' predictions of the targets go beyond those of the covariates alone."""
        methods = self.scores.layout.study.methods
        alone = [k for k, m in enumerate(methods) if listed_tags(m.type).baseline is Baseline.COVARIATES]
        if not alone:
            return {}
        covariates = unpack_covariates(self.stored)
        groups = self._tested.sum() if self.subjects is None else self.subjects.max() + 1
        terms = Covariates.of(covariates, int(groups)).flexible(covariates)
        finished = np.array(self.scores.done.all(axis=1))
        found = np.full(len(self.scores), np.nan)
        for cell in self.scores.of_cell:
            baseline = cell[alone[0]]
            for series in cell[finished[cell] & finished[baseline] & (cell != baseline)]:
                found[series] = self._beyond(targets, predicted[series], predicted[baseline], terms)
        return {"added_p": SeriesVariable(found)}

    def clues(self) -> xr.Dataset:
        """Empty if the store has none."""
        search = self.scores.layout.clue_search
        entry = search and self.scores.ledger.entry(Kind.CLUES, Item(self.scene.key, search.key, 0))
        if not entry or not len(entry["names"]):
            return xr.Dataset()
        found = {name: entry[name] for name in ("explained", "accuracy", "sure")}
        found |= {"aspect": entry["aspects"].astype(object), "highest": self.names[entry["highest"]]}
        variables: dict[str, Any] = {f"clue_{name}": ("clue", values) for name, values in found.items()}
        if "values" in entry:
            variables["clue_values"] = ("clue", "pattern"), entry["values"]
        return xr.Dataset(variables, {"clue": entry["names"].astype(object)})
