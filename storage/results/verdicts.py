"""What became of each of a user's patterns and subjects, and how far the accuracies can be trusted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pointproc._support.types import Array, Entry
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import TestSet
from pointproc.storage.results.series import ScoreSeries, SeriesVariable
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.units import Item
from pointproc.study.observed_scene import ObservedScene, subjects_of
from pointproc.study.staging import observed_scene


class Verdicts:
    """The further variables of an evaluation."""

    def __init__(self, scores: ScoreSeries, scene: ObservedScene, stored: Entry) -> None:
        self.scores = scores
        self.scene = scene
        self.stored = stored
        self.codes = stored["codes"]
        self.names = np.array([*scene.labels, ""], dtype=object)
        self.subjects = subjects_of(stored)
        shape = (len(scores), len(self.codes), len(scene.labels))
        self.votes, self.probabilities = np.zeros(shape), np.zeros(shape)  # both summed over the repeats
        self.chosen = np.full(scores.done.shape, "", dtype=object)
        assigned = [scene.assigned(stored, repeat) for repeat in range(scene.source.repeats)]
        for series, replication in zip(*np.nonzero(scores.done), strict=True):
            entry, (repeat, fold) = scores.entry(series, replication), divmod(replication, scene.folds)
            votes = np.eye(shape[2] + 1)[entry["predicted"], :-1]
            tested = assigned[repeat] == fold
            self.votes[series, tested] += votes
            self.probabilities[series, tested] += entry["chances"] if len(entry.get("chances", ())) else votes
            self.chosen[series, replication] = str(entry["chosen"][0])

    @classmethod
    def of(cls, scores: ScoreSeries) -> Verdicts | None:
        """None while the store lacks the patterns."""
        scene = observed_scene(scores.layout.study, {})
        stored = scores.ledger.entry(Kind.PATTERNS, Item(scene.key, "patterns", 0))
        return None if stored is None else cls(scores, scene, stored)

    def _best(self, support: Array) -> Array:
        """The best-supported class's name; empty where there is no support."""
        return self.names[np.where(support.any(axis=-1), support.argmax(axis=-1), -1)]

    def _whole_subjects(self) -> list[Array]:
        """The patterns of each subject that has one label, if most subjects do."""
        if self.subjects is None or not self.scene.source.columns.get("group"):  # twins are no subjects
            return []
        members = np.split(self.subjects.argsort(kind="stable"), np.bincount(self.subjects).cumsum()[:-1])
        whole = [rows for rows in members if len(set(self.codes[rows])) == 1]
        return whole if len(whole) > len(members) / 2 else []

    def coordinates(self) -> dict[str, Any]:
        found = {
            "pattern": np.arange(len(self.codes)),
            "name": ("pattern", self.stored["names"].astype(object)),
            "truth": ("pattern", self.names[self.codes]),
        }
        if self.subjects is not None:
            found["group"] = "pattern", self.stored["groups"].astype(object)
        if firsts := [rows[0] for rows in self._whole_subjects()]:
            found["subject"] = self.stored["groups"].astype(object)[firsts]
            found["subject_truth"] = "subject", self.names[self.codes[firsts]]
        return found

    def columns(self, usual: Mapping[str, SeriesVariable]) -> dict[str, SeriesVariable]:
        """The new variables, and standard errors in place of the `usual` ones."""
        tests = self.votes.sum(axis=2)
        correct = self.votes[:, np.arange(len(self.codes)), self.codes] / np.where(tests > 0, tests, np.nan)
        found = {
            "correct": SeriesVariable(correct, after=("pattern",)),
            "prediction": SeriesVariable(
                self._best(self.votes + 1e-6 * self.probabilities), after=("pattern",)
            ),
            "chosen": SeriesVariable(self.chosen, after=("replication",)),
            **self._standard_errors(correct, usual),
        }
        if whole := self._whole_subjects():
            predicted = self._best(
                np.stack([self.probabilities[:, rows].sum(axis=1) for rows in whole], axis=1)
            )
            right = predicted == self.names[[self.codes[rows[0]] for rows in whole]]
            judged = (predicted != "").sum(1)
            found["subject_prediction"] = SeriesVariable(predicted, after=("subject",))
            found["subject_accuracy"] = SeriesVariable(right.sum(axis=1) / np.where(judged, judged, np.nan))
        if self.scene.source.permutations:
            found["p_value"] = SeriesVariable(self._p_values(usual["balanced"].values))
        return found

    def _standard_errors(
        self, correct: Array, usual: Mapping[str, SeriesVariable]
    ) -> dict[str, SeriesVariable]:
        """Repeats test the same patterns again, so they must not shrink an error; and subjects are what
        count.
        """
        growth = np.sqrt(self.scene.source.repeats)
        overall, by_class = (growth * usual[name].values for name in ("overall_se", "accuracy_se"))
        balanced = np.sqrt((by_class**2).sum(axis=1)) / by_class.shape[1]
        for series, right in enumerate(correct if self.subjects is not None else ()):
            tests = TestSet(self.codes, self.subjects, np.isfinite(right))
            overall[series] = np.fmax(overall[series], tests.standard_error(right, balanced=False))
            balanced[series] = np.fmax(balanced[series], tests.standard_error(right, balanced=True))
            for code in range(by_class.shape[1]):
                of_class = TestSet(self.codes, self.subjects, tests.tested & (self.codes == code))
                by_class[series, code] = np.fmax(
                    by_class[series, code], of_class.standard_error(right, False)
                )
        accuracy = usual["accuracy_se"]._replace(values=by_class)
        return {
            "overall_se": SeriesVariable(overall),
            "balanced_se": SeriesVariable(balanced),
            "accuracy_se": accuracy,
        }

    def _p_values(self, balanced: Array) -> Array:
        """NaN until every shuffle is done: stopping at any other moment would bias them."""
        found = np.full(len(balanced), np.nan)
        count = self.scene.source.shuffles
        for series in np.flatnonzero(self.scores.done.all(axis=1)).tolist():
            null = [
                entry["balanced"][0] for n in range(count) if (entry := self.scores.permutation(series, n))
            ]
            if len(null) == count:
                found[series] = (1 + np.sum(np.array(null) >= balanced[series] - 1e-12)) / (1 + count)
        if self.scene.source.relabellings:  # folds dealt anew can hide that a swap of classes fits as well
            found = np.maximum(found, Splitter(self.codes, self.subjects).relabellings.least_p_value)
        return found

    def clues(self) -> xr.Dataset:
        """Empty if the store has none."""
        search = self.scores.layout.clue_search
        entry = search and self.scores.ledger.entry(Kind.CLUES, Item(self.scene.key, search.key, 0))
        if not entry or not len(entry["names"]):
            return xr.Dataset()
        found = {name: entry[name] for name in ("explained", "accuracy", "sure")}
        found |= {"aspect": entry["aspects"].astype(object), "highest": self.names[entry["highest"]]}
        variables = {f"clue_{name}": ("clue", values) for name, values in found.items()}
        return xr.Dataset(variables, {"clue": entry["names"].astype(object)})
