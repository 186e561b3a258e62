"""The baseline that sees only how many points there are."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.features.types import Types
from pointproc.methods.base import Learner
from pointproc.methods.heads.counts import fit_rates
from pointproc.methods.heads.stack import Head, Stack
from pointproc.methods.rules import Rule
from pointproc.methods.tags import Baseline
from pointproc.methods.training import Training
from pointproc.preparation.steps import Step

_ANSCOMBE = 0.375  # added before the root, it makes a Poisson count's variance most nearly constant
_POISSON_VARIANCE = 0.25  # of the root of a Poisson count; it counts as one more pattern


@dataclass(frozen=True)
class CountLaw(Head):
    offset: float
    means: Array
    variances: Array

    def scores(self, values: FeatureValues) -> Array:
        roots = np.sqrt(values.patterns.counts + self.offset)
        return -0.5 * ((roots[:, None] - self.means) ** 2 / self.variances + np.log(self.variances))


def _count_law(training: Training) -> CountLaw:
    counts = training.patterns.counts
    order = np.argsort(counts, kind="stable")  # sums must not depend on the training order
    codes = training.codes[order]
    roots = np.sqrt(counts[order] + _ANSCOMBE)
    sizes = np.bincount(codes)
    means = np.bincount(codes, roots) / sizes
    squares = np.bincount(codes, (roots - means[codes]) ** 2) + _POISSON_VARIANCE
    own = squares / sizes
    shared = np.full(len(sizes), squares.sum() / len(counts))
    differ = sizes @ np.log(shared / own) > (len(sizes) - 1) * np.log(len(counts))
    return CountLaw(_ANSCOMBE, means, own if differ else shared)


class Count(Learner):
    """A Gaussian law for √(N + ⅜) in each class, so counts may vary more or less than Poisson's.

    The classes share one variance unless the Bayesian information criterion prefers one each.
    In own windows the count is quasi-Poisson, with the window's volume as its exposure. Types add their
    shares.
    """

    tags = Learner.tags.but(own_windows=True, preparation=Step.CROP, baseline=Baseline.COUNTS)

    def learn(self, training: Training) -> Rule:
        X = training.patterns
        values = FeatureValues(FeatureSet(Types.of(X)), X)
        heads: dict[str, Head] = {}
        heads["count"] = fit_rates(values.counts, training, False) if X.own_windows else _count_law(training)
        if values.counts.types is not None:
            heads["type-shares"] = fit_rates(values.counts, training, by_type=True)
        return Stack.of(values.feature_set, len(training.classes), heads)
