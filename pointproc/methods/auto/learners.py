"""`auto`, and the two learners that are parts of it. Each is a chain: prepare, features, heads, stack."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from pointproc._support.errors import InputError
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.features.registry import measure_classes
from pointproc.features.statistics.pattern import has_geometry
from pointproc.features.tiling import Tiling
from pointproc.features.types import Types
from pointproc.methods.base import Learner
from pointproc.methods.heads.counts import count_candidates
from pointproc.methods.heads.decoder import decoder_candidates
from pointproc.methods.heads.groups import (
    FOR_NUMBERS,
    NOT_LEARNED,
    FeatureGroup,
    auto_groups,
    covariate_candidates,
    feature_candidates,
    summaries_groups,
)
from pointproc.methods.heads.intensity_ratio import ratio_candidates
from pointproc.methods.heads.stack import Candidate, Stack
from pointproc.methods.heads.weights import weigh
from pointproc.methods.rules import Rule
from pointproc.methods.tags import Baseline
from pointproc.methods.training import Training
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Step
from pointproc.windows import Window


def require_covariates(X: Patterns) -> Patterns:
    if not X.covariates:
        raise InputError("covariates has nothing to learn from; name some with --adjust")
    return X


def measured(training: Training, families: Collection[str]) -> FeatureValues:
    return FeatureValues.fit(training.patterns, families, training.codes, training.preparation.quadrats)


def auto_features(training: Training) -> FeatureValues:
    """Those that apply. Without geometry that is only the places: the Poisson heads do the rest."""
    geometric = has_geometry(training.patterns.frame)
    usable = [name for name, kind in measure_classes().items() if geometric or kind.on_tiles]
    unused = [*NOT_LEARNED, *(FOR_NUMBERS if training.targets is None else ())]
    return measured(training, set(usable).difference(unused))


def auto_candidates(
    values: FeatureValues, training: Training, groups: Mapping[str, FeatureGroup]
) -> dict[str, Candidate]:
    """Any covariates' heads, the parts of the Poisson log-likelihood, and the heads of the groups."""
    known = covariate_candidates(values, training)
    if training.targets is not None:
        poisson = decoder_candidates(values.counts, training)
    else:
        poisson = count_candidates(values.counts, training) | ratio_candidates(values.counts, training)
    if known:  # then they partly repeat what is known, and are no likelihood to be added to it
        poisson = {name: replace(candidate, is_likelihood=False) for name, candidate in poisson.items()}
    return known | poisson | feature_candidates(values, training, groups)


class Auto(Learner):
    """The Poisson log-likelihood of `intensity-ratio`, plus what other heads add on held-out patterns.

    Attributes:
        weights_: The weight of each head that it uses.
        uses_: What it mostly looks at, in plain words.
    """

    revision = 3
    tags = Learner.tags.but(
        own_windows=True, stacks_covariates=True, preparation=Step.ALL, leads=True, passes=20
    )

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        values = auto_features(training)
        candidates = auto_candidates(values, training, auto_groups())
        return weigh(values.feature_set, candidates, training)

    @property
    def weights_(self) -> dict[str, float]:
        return dict(self._learned("weights"))

    @property
    def uses_(self) -> str:
        return self.describe() or " + ".join(self.weights_)


class IntensityRatio(Learner):
    """The Poisson Bayes rule as Σ g(ξ) + c, learning the log ratio g with shrinkage towards a constant."""

    revision = 2
    tags = Learner.tags.but(own_windows=True, preparation=Step.UNROUND | Step.CROP, passes=10)

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        X = training.patterns
        values = FeatureValues(FeatureSet(Types.of(X), Tiling.of(X, training.codes)), X)
        candidates = count_candidates(values.counts, training)
        candidates |= ratio_candidates(values.counts, training, hold_out=False)
        heads = {name: candidate.head for name, candidate in candidates.items()}
        return Stack.of(values.feature_set, len(training.classes), heads)


class Summaries(Learner):
    """Shrunk linear discriminants on the count, pairs, neighbours and long waves, and on any marks.

    It is after Pawlasová, Karafiátová and Dvořák 2024.
    """

    revision = 3
    tags = Learner.tags.but(own_windows=True, stacks_covariates=True, preparation=Step.ALL, passes=10)

    def check(self, window: Window) -> None:
        if not has_geometry(window):
            raise InputError(f"summaries needs a window of one to three dimensions, not {window}")

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        groups = summaries_groups()
        values = measured(training, {family for group in groups.values() for family in group.families})
        candidates = covariate_candidates(values, training) | feature_candidates(values, training, groups)
        return weigh(values.feature_set, candidates, training)


class CovariatesAlone(Learner):
    """The baseline that sees only the covariates: `auto`'s linear and kernel heads on those."""

    tags = Learner.tags.but(own_windows=True, stacks_covariates=True, baseline=Baseline.COVARIATES)

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        values = FeatureValues(FeatureSet(), require_covariates(training.patterns))
        candidates = covariate_candidates(values, training)
        return weigh(values.feature_set, candidates, training)
