"""`auto` for a number, and its baselines."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.methods.auto.learners import auto_candidates, auto_features, measured, require_covariates
from pointproc.methods.heads.forest import out_of_bag
from pointproc.methods.heads.groups import (
    FOR_NUMBERS,
    auto_groups,
    count_groups,
    covariate_candidates,
    feature_candidates,
)
from pointproc.methods.heads.stack import Candidate, Head
from pointproc.methods.learned.window_baseline import window_measures
from pointproc.methods.regressor import Regressor
from pointproc.methods.tags import Baseline
from pointproc.methods.training import Training
from pointproc.methods.trees import Trees
from pointproc.preparation.steps import Step
from pointproc.windows import Region, Window

Offer = tuple[FeatureSet, dict[str, Candidate]]


class AutoRegressor(Regressor):
    """The classifier's measures and heads, fitted to the number; and Poisson decoders of its ranges.

    Attributes:
        weights_: The weight of each head that it uses.
        uses_: What it mostly looks at, in plain words.
    """

    tags = Regressor.tags.but(preparation=Step.ALL, leads=True, passes=20)

    def candidates(self, training: Training) -> Offer:
        values = auto_features(training)
        candidates = auto_candidates(values, training, auto_groups() | FOR_NUMBERS)
        return values.feature_set, candidates


class CountRegressor(Regressor):
    """A line and a curve in the density of the points, and of each type."""

    tags = Regressor.tags.but(preparation=Step.CROP, baseline=Baseline.COUNTS)

    def candidates(self, training: Training) -> Offer:
        values = measured(training, ("count", "rates"))
        candidates = covariate_candidates(values, training)
        candidates |= feature_candidates(values, training, count_groups())
        return values.feature_set, candidates


class CovariatesRegressor(Regressor):
    """A line and a curve in the covariates."""

    tags = Regressor.tags.but(baseline=Baseline.COVARIATES)

    def candidates(self, training: Training) -> Offer:
        values = FeatureValues(FeatureSet(), require_covariates(training.patterns))
        candidates = covariate_candidates(values, training)
        return values.feature_set, candidates


@dataclass(frozen=True)
class WindowMeans(Head):
    origin: Array
    unit: Array
    trees: Trees

    def scores(self, values: FeatureValues) -> Array:
        return self.trees.votes(window_measures(values.patterns, self.origin, self.unit)) / len(
            self.trees.roots
        )


class WindowRegressor(Regressor):
    """A forest on the size, shape and place of each pattern's own window, or else of its bounding box."""

    tags = Regressor.tags.but(baseline=Baseline.WINDOWS)

    def check_patterns(self, frame: Window, own_windows: bool) -> None:
        super().check_patterns(frame, own_windows)
        if not isinstance(frame, Region):
            raise InputError(f"windows needs boxes, discs or polygons, not {frame}")

    def candidates(self, training: Training) -> Offer:
        frame = training.patterns.frame
        assert isinstance(frame, Region)
        origin = np.array(frame.low)
        unit = frame.high - frame.low
        trees, held_out = out_of_bag(window_measures(training.patterns, origin, unit), training)
        return FeatureSet(), {"windows": Candidate(WindowMeans(origin, unit, trees), held_out)}
