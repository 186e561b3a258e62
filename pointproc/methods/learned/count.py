"""The baseline that sees only how many points there are."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.methods.auto.lens import Lens, Types, View
from pointproc.methods.auto.shares import fit_rates
from pointproc.methods.auto.stack import Member, Stack
from pointproc.methods.base import Learner
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training

_ANSCOMBE = 0.375
_POISSON_VARIANCE = 0.25  # of the root of a Poisson count; it counts as one more pattern


@dataclass(frozen=True)
class CountLaw(Member):
    offset: float
    means: Array
    variances: Array

    def scores(self, view: View) -> Array:
        roots = np.sqrt(view.patterns.counts + self.offset)
        return -0.5 * ((roots[:, None] - self.means) ** 2 / self.variances + np.log(self.variances))


def _count_law(training: Training) -> CountLaw:
    X, codes = training.patterns, training.codes
    order = np.argsort(X.counts, kind="stable")  # sums must not depend on the training order
    roots, sizes = np.sqrt(X.counts + _ANSCOMBE), np.bincount(codes)
    means = np.bincount(codes[order], roots[order]) / sizes
    residuals = roots - means[codes]
    squares = np.bincount(codes[order], residuals[order] ** 2) + _POISSON_VARIANCE
    own, shared = squares / sizes, np.full(len(sizes), squares.sum() / len(X))
    differ = sizes @ np.log(shared / own) > (len(sizes) - 1) * np.log(len(X))
    return CountLaw(_ANSCOMBE, means, own if differ else shared)


class Count(Learner):
    """A Gaussian law for √(N + ⅜) in each class, so counts may vary more or less than Poisson's.

    The classes share one variance unless the Bayesian information criterion prefers one each.
    In own windows the count is quasi-Poisson, with the window's volume as its exposure. Types add their
    shares.
    """

    takes_own_windows = True

    def learn(self, training: Training) -> Rule:
        view = View(Lens(Types.of(training.patterns)), training.patterns)
        own = training.patterns.own_windows
        members: dict[str, Member] = {
            "count": fit_rates(view, training, by_type=False) if own else _count_law(training)
        }
        if view.lens.types is not None:
            members["type-shares"] = fit_rates(view, training, by_type=True)
        return Stack.summing(view.lens, len(training.classes), members)
