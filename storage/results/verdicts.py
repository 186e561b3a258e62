"""What became of each of a user's patterns and subjects, and how far the accuracies can be trusted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.evaluation.splits import Splitter
from pointproc.evaluation.uncertainty import TestSet
from pointproc.storage.results.held_out import HeldOut
from pointproc.storage.results.series import ScoreSeries, SeriesVariable
from pointproc.study.observed_scene import ObservedScene


class Verdicts(HeldOut):
    def __init__(self, scores: ScoreSeries, scene: ObservedScene, stored: Entry) -> None:
        super().__init__(scores, scene, stored)
        shape = (len(scores), len(self.codes), len(scene.labels))
        self.votes, self.probabilities = np.zeros(shape), np.zeros(shape)  # both summed over the repeats
        for series, _, tested, entry in self._folds():
            votes = np.eye(shape[2] + 1)[entry["predicted"], :-1]
            self.votes[series, tested] += votes
            self.probabilities[series, tested] += entry["chances"] if len(entry.get("chances", ())) else votes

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
        found = super().coordinates() | {"truth": ("pattern", self.names[self.codes])}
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
            p_values = self._p_values(usual["balanced"].values, "balanced")
            if (
                self.scene.source.relabellings
            ):  # folds dealt anew can hide that a swap of classes fits as well
                p_values = np.maximum(
                    p_values, Splitter(self.codes, self.subjects).relabellings.least_p_value
                )
            found["p_value"] = SeriesVariable(p_values)
        indicators = np.eye(len(self.scene.labels))[self.codes]
        return found | self._added(indicators, self.probabilities / self.scene.source.repeats)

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
