"""A head for blocks of thousands of features, of which one or two may matter, or many a little.

It is naive Bayes with a spike-and-slab prior (Mitchell and Beauchamp 1988): a feature's class means are
equal, or else Gaussian about their common mean. The share of features of the second kind and the width of
that Gaussian are averaged over, so the data say how sparse the difference is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.features.standardising import Standardiser
from pointproc.methods.auto.ridge import LinearHead
from pointproc.methods.auto.stack import Candidate, within_class_spread
from pointproc.methods.training import Training

_WIDTHS = np.array([0.1, 0.25, 0.6, 1.5])  # of the class means, in standard deviations within a class
_SHARES = 7  # that are tried, from one feature up to all of them
_TEMPERING = 0.25  # of the evidence for a share and a width, since features repeat each other
_ADDED_VARIANCE = 2.0  # a feature's variance starts from the usual one, with so many degrees of freedom
_NODES = 96  # the evidence is worked out at so many values of a feature's statistic, and interpolated
_LEAST_KEPT = 1e-4  # of the largest slope: a feature with less is not saved


class _Sums(NamedTuple):
    """Each class's `sizes` and `sums`, and the sums of `squares` over all classes."""

    sizes: Array
    sums: Array
    squares: Array

    @classmethod
    def of(cls, features: Array, indicators: Array) -> "_Sums":
        sums = indicators.T.astype(features.dtype) @ features
        squares = np.einsum("ij,ij->j", features, features)
        return cls(indicators.sum(axis=0), sums.astype(float), squares.astype(float))

    def less(self, other: "_Sums") -> "_Sums":
        return _Sums(self.sizes - other.sizes, self.sums - other.sums, self.squares - other.squares)


def _kept_shares(statistics: Array, classes: int, each: float) -> Array:
    """The posterior mean of the factor by which each feature's class means are shrunk.

    With no difference a statistic is χ² with classes − 1 degrees of freedom. Otherwise it is that times
    1 + each × width², `each` being the size of a class.
    """
    nodes = np.linspace(0, np.sqrt(statistics.max()) + 1e-9, _NODES)
    places = np.sqrt(statistics) / nodes[1]
    below = np.minimum(places.astype(int), _NODES - 2)
    upper = places - below
    counts = np.bincount(below, 1 - upper, _NODES) + np.bincount(below + 1, upper, _NODES)

    signal = each * _WIDTHS[:, None] ** 2
    kept = signal / (1 + signal)
    log_factors = (kept * nodes**2 - (classes - 1) * np.log1p(signal)) / 2
    shares = np.geomspace(min(1 / len(statistics), 0.5), 0.9, _SHARES)[:, None, None]
    if_differing = np.log(shares) + log_factors
    either = np.logaddexp(np.log1p(-shares), if_differing)  # shares × widths × nodes
    posterior = softmax(_TEMPERING * either @ counts)
    at_nodes = np.einsum("sw,swn->n", posterior, np.exp(if_differing - either) * kept)
    return (1 - upper) * at_nodes[below] + upper * at_nodes[below + 1]


def _discriminant(found: _Sums, most_inflation: float) -> tuple[Array, Array]:
    """Slopes and intercepts.

    Subjects inflate every feature's statistic. Their mean shows by how much, up to `most_inflation`.
    """
    count = found.sizes.sum()
    classes = len(found.sizes)
    centre = found.sums.sum(axis=0) / count
    present = found.sizes > 0
    offsets = np.where(present[:, None], found.sums / np.maximum(found.sizes, 1)[:, None] - centre, 0)
    between = found.sizes @ offsets**2
    within = np.maximum(found.squares - count * centre**2 - between, 0)
    within += _ADDED_VARIANCE * (within + between).mean() / count + 1e-12
    freedom = max(count - classes, 0) + _ADDED_VARIANCE
    statistics = freedom * np.log1p(between / within)
    statistics /= np.clip(statistics.mean() / (classes - 1), 1, most_inflation)
    shrunk = offsets * _kept_shares(statistics, classes, count / classes)
    slopes = shrunk / (within / freedom)
    return slopes.T, -(slopes * (centre + offsets / 2)).sum(axis=1)


def fit_sparse(standardiser: Standardiser, features: Array, training: Training) -> Candidate:
    indicators = training.indicators
    most_inflation = len(features) / len(np.unique(training.splitter.inner_groups))
    whole = _Sums.of(features, indicators)
    held_out = np.zeros(indicators.shape)
    for fold in training.folds:
        own = features[fold]
        slopes, intercepts = _discriminant(whole.less(_Sums.of(own, indicators[fold])), most_inflation)
        held_out[fold] = own @ slopes.astype(own.dtype) + intercepts
    slopes, intercepts = _discriminant(whole, most_inflation)
    spread = within_class_spread(held_out, training)

    sizes = np.ptp(slopes, axis=1)
    kept = np.flatnonzero(sizes >= _LEAST_KEPT * sizes.max())
    fewer = replace(
        standardiser,
        columns=standardiser.columns[kept],
        means=standardiser.means[kept],
        scales=standardiser.scales[kept],
    )
    return Candidate(LinearHead(fewer, slopes[kept] / spread, intercepts / spread), held_out / spread)
