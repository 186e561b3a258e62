"""What was predicted of each of a user's patterns, where the outcome is a number, and how well."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.evaluation.fit_scores import fit_scores
from pointproc.storage.results.held_out import HeldOut
from pointproc.storage.results.series import ScoreSeries, SeriesVariable
from pointproc.study.observed_scene import ObservedScene

_SCORES = ("r2", "r2_low", "r2_high", "mae", "mae_low", "mae_high", "median_error", "coverage", "chance_p")


class Predictions(HeldOut):
    def __init__(self, scores: ScoreSeries, scene: ObservedScene, stored: Entry) -> None:
        super().__init__(scores, scene, stored)
        numbers = scene.numbers(stored)
        assert numbers is not None
        self.numbers = numbers
        # Each of the three has the shape (series, repeats, patterns).
        found = np.full((3, len(scores), scene.source.repeats, len(self.codes)), np.nan)
        for series, repeat, tested, entry in self._folds():
            found[:, series, repeat, tested] = entry["estimates"].T
        self.predicted, self.lows, self.highs = found

    def coordinates(self) -> dict[str, Any]:
        return super().coordinates() | {"truth": ("pattern", self.numbers.values)}

    def _scores(self, series: int, targets: Array) -> list[float]:
        """Those that `_SCORES` names, once every fold is done. `targets` are the mean predicted ones."""
        if not self.scores.done[series].all():
            return [np.nan] * len(_SCORES)
        rows = self._tested
        scale = self.numbers.scale
        true = self.numbers.values[rows]
        predicted, lows, highs = (found[series][:, rows] for found in (self.predicted, self.lows, self.highs))
        subjects = None if self.subjects is None else self.subjects[rows]
        r2, mae = fit_scores(predicted, true, scale, subjects, self.scene.folds > 1)
        beyond_low = (true - lows) % scale.period if scale.period else true - lows
        covered = np.where(np.isnan(lows), np.nan, (beyond_low >= 0) & (beyond_low <= highs - lows))
        mean = scale.targets(np.full(len(self.codes), scale.mean(true)))
        p_value = self._beyond(self.numbers.targets, targets, mean, np.ones((len(self.codes), 1)))
        return [*r2, *mae, float(np.median(scale.errors(predicted, true))), covered.mean(), p_value]

    def columns(self, usual: Mapping[str, SeriesVariable]) -> dict[str, SeriesVariable]:
        scale = self.numbers.scale
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of those not yet tested
            targets = np.nanmean(
                scale.targets(self.predicted.ravel()).reshape(*self.predicted.shape, -1), axis=1
            )
            prediction = scale.values(targets)
            low, high = (
                prediction + np.nanmean(end - self.predicted, axis=1) for end in (self.lows, self.highs)
            )
            scores = np.array([self._scores(series, own) for series, own in enumerate(targets)])
        found = dict(zip(_SCORES, map(SeriesVariable, scores.T), strict=True))
        for name, values in (("prediction", prediction), ("prediction_low", low), ("prediction_high", high)):
            found[name] = SeriesVariable(values, after=("pattern",))
        found["chosen"] = SeriesVariable(self.chosen, after=("replication",))
        if self.scene.source.permutations:
            found["p_value"] = SeriesVariable(self._p_values(found["r2"].values, "r2"))
        return found | self._added(self.numbers.targets, targets)
