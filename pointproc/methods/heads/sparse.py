"""A head for blocks of thousands of features, of which one or two may matter, or many a little.

It is naive Bayes with a spike-and-slab prior (Mitchell and Beauchamp 1988): a feature's class means are
equal, or else Gaussian about their common mean. The share of features of the second kind and the width of
that Gaussian are averaged over, so the data say how sparse the difference is.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pointproc._support.types import Array
from pointproc.features.standardising import Standardiser
from pointproc.methods.heads.ridge import LinearHead
from pointproc.methods.heads.stack import Candidate, within_class_spread
from pointproc.methods.training import Training

_WIDTHS = np.array([0.1, 0.25, 0.6, 1.5])  # of the class means, in standard deviations within a class
_SHARES = 7  # that are tried, from one feature up to nearly all
_MOST_SHARE = 0.9
_TEMPERING = 0.25  # of the evidence for a share and a width, since features repeat each other
_ADDED_VARIANCE = 2.0  # a feature's variance starts from the usual one, with so many degrees of freedom
_NODES = 96  # the evidence is worked out at so many values of a feature's statistic, and interpolated
_LEAST_KEPT = 1e-4  # of the largest slope: a feature with less is not saved


class _Sums(NamedTuple):
    """For columns C that code the outcome, and features F: CᵀC, CᵀF, and the diagonal of FᵀF."""

    gram: Array
    products: Array
    squares: Array

    @classmethod
    def of(cls, features: Array, columns: Array) -> "_Sums":
        products = columns.T.astype(features.dtype) @ features
        squares = np.einsum("ij,ij->j", features, features)
        return cls(columns.T @ columns, products.astype(float), squares.astype(float))

    def less(self, other: "_Sums") -> "_Sums":
        return _Sums(self.gram - other.gram, self.products - other.products, self.squares - other.squares)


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
    shares = np.geomspace(1 / (len(statistics) + 1), _MOST_SHARE, _SHARES)[:, None, None]
    if_differing = np.log(shares) + log_factors
    either = np.logaddexp(np.log1p(-shares), if_differing)  # shares × widths × nodes
    posterior = softmax(_TEMPERING * either @ counts)
    at_nodes = np.einsum("sw,swn->n", posterior, np.exp(if_differing - either) * kept)
    return (1 - upper) * at_nodes[below] + upper * at_nodes[below + 1]


def _precisions(between: Array, total: Array, count: float, classes: int, most_inflation: float) -> Array:
    """Each feature's shrinkage over its variance, from its sums of squares `between` classes and in `total`.

    Subjects inflate every feature's statistic. Their mean shows by how much, up to `most_inflation`.
    """
    within = np.maximum(total - between, 0) + _ADDED_VARIANCE * total.mean() / count + 1e-12
    freedom = max(count - classes, 0) + _ADDED_VARIANCE
    statistics = freedom * np.log1p(between / within)
    statistics /= np.clip(statistics.mean() / (classes - 1), 1, most_inflation)
    return _kept_shares(statistics, classes, count / classes) * freedom / within


def _discriminant(found: _Sums, most_inflation: float) -> tuple[Array, Array]:
    """Slopes and intercepts, where the columns are the classes' indicators."""
    sizes = found.gram.diagonal()
    count = sizes.sum()
    centre = found.products.sum(axis=0) / count
    offsets = np.where(sizes[:, None] > 0, found.products / np.maximum(sizes, 1)[:, None] - centre, 0)
    total = np.maximum(found.squares - count * centre**2, 0)
    slopes = offsets * _precisions(sizes @ offsets**2, total, count, len(sizes), most_inflation)
    return slopes.T, -(slopes * (centre + offsets / 2)).sum(axis=1)


def _prediction(found: _Sums, most_inflation: float) -> tuple[Array, Array]:
    """The same where the columns are 1 and a number's targets: their posterior mean, given the features."""
    count = found.gram[0, 0]
    mean = found.gram[0, 1:] / count
    centre = found.products[0] / count
    variances = np.maximum(found.gram.diagonal()[1:] / count - mean**2, 1e-6)[:, None]
    trends = (found.products[1:] / count - np.outer(mean, centre)) / variances
    between = count * (variances * trends**2).sum(axis=0)
    total = np.maximum(found.squares - count * centre**2, 0)
    slopes = trends * _precisions(between, total, count, len(found.gram), most_inflation)
    slopes /= 1 / variances + (slopes * trends).sum(axis=1, keepdims=True)
    return slopes.T, -slopes @ centre


def fit_sparse(standardiser: Standardiser, features: Array, training: Training) -> Candidate:
    targets = training.targets
    columns, solve = training.indicators, _discriminant
    if targets is not None:
        columns, solve = np.column_stack([np.ones(len(targets)), targets]), _prediction
    most_inflation = len(features) / training.groups
    whole = _Sums.of(features, columns)
    slopes, intercepts = solve(whole, most_inflation)
    held_out = np.zeros((len(features), len(intercepts)))
    for fold in training.folds:
        own = features[fold]
        without = solve(whole.less(_Sums.of(own, columns[fold])), most_inflation)
        held_out[fold] = own @ without[0].astype(own.dtype) + without[1]
    spread = within_class_spread(held_out, training) if targets is None else 1.0

    sizes = np.abs(slopes).max(axis=1)
    kept = np.flatnonzero(sizes >= _LEAST_KEPT * sizes.max())
    head = LinearHead(standardiser.only(kept), slopes[kept] / spread, intercepts / spread)
    return Candidate(head, held_out / spread)
