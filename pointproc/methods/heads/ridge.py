"""Heads that are ridge regressions of the outcome, linear or with a kernel, with exact held-out scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureValues
from pointproc.features.standardising import Standardiser
from pointproc.methods.heads.stack import Candidate, FeatureHead, within_class_spread
from pointproc.methods.training import Training

_PENALTIES = np.geomspace(1e-2, 1e3, 21)  # times the mean of the design's squared singular values
_ROUNDING = 1e-9  # a smaller share of the largest eigenvalue, or of a leverage, is rounding error
_MOST_LANDMARKS = 300  # keeps a kernel head's cost linear in the patterns
_LEAST_EIGENVALUE = 1e-4  # of the landmarks' kernel: whitening a smaller one would only blow up noise
_MOST_COMPONENTS = 8  # a class of more forms than that would need many patterns
_CLEAR_STEP = 1.35  # a ratio of successive eigenvalues that noise alone seldom gives


def _decompose(design: Array) -> tuple[Array, Array]:
    """A centred design's left singular vectors and squared singular values, from its smaller Gram matrix."""
    wide = design.shape[1] >= len(design)
    squares, vectors = eigh(design @ design.T if wide else design.T @ design, driver="evd")
    kept = squares > _ROUNDING * squares[-1]
    squares = squares[kept]
    vectors = vectors[:, kept]
    return (vectors if wide else design @ vectors / np.sqrt(squares)), squares


def _likeliest_penalty(projected: Array, squares: Array, total: float, patterns: int) -> float:
    """The penalty α of greatest marginal likelihood, the noise's variance being fitted too.

    It minimises (n − 1) log(unexplained sum of squares) + Σ log(1 + s² / α).
    """
    penalties = _PENALTIES[:, None] * squares.mean()
    unexplained = total - (squares / (squares + penalties)) @ (projected**2).sum(axis=1)
    misfit = (patterns - 1) * np.log(np.maximum(unexplained, 1e-12 * total))
    complexity = np.log1p(squares / penalties).sum(axis=1)
    return float(penalties[(misfit + complexity).argmin(), 0])


def _held_out(factor: Array, targets: Array, groups: Array) -> Array:
    """Each row's prediction without its group, less the other groups' mean target.

    The hat matrix is H = factor factorᵀ, and a group's held-out errors are (I − H)⁻¹ times its residuals.
    """
    residuals = targets - factor @ (factor.T @ targets)
    leverages = (factor**2).sum(axis=1, keepdims=True)
    errors = residuals / np.maximum(1 - leverages, _ROUNDING)
    sizes = np.bincount(groups)
    for group in np.flatnonzero(sizes > 1):
        rows = np.flatnonzero(groups == group)
        own = factor[rows]
        if len(rows) <= own.shape[1]:
            errors[rows] = np.linalg.solve((1 + _ROUNDING) * np.eye(len(rows)) - own @ own.T, residuals[rows])
        else:  # the same by Woodbury's identity, whose matrix is the smaller
            inner = (1 + _ROUNDING) * np.eye(own.shape[1]) - own.T @ own
            errors[rows] = residuals[rows] + own @ np.linalg.solve(inner, own.T @ residuals[rows])
    sums = np.zeros((len(sizes), targets.shape[1]))
    np.add.at(sums, groups, targets)
    others_mean = -sums / (len(targets) - sizes)[:, None]  # the targets sum to 0
    return targets - errors - others_mean[groups]


class _Discriminant(NamedTuple):
    slopes: Array
    intercepts: Array
    held_out: Array


def _ridge(design: Array, targets: Array, shares: Array, groups: Array) -> _Discriminant:
    """Of targets with mean 0, whose squared errors count by their `shares`."""
    centre = design.mean(axis=0)
    design = design - centre

    vectors, squares = _decompose(design)
    projected = vectors.T @ targets
    total = float((targets**2 * shares).sum())
    penalty = _likeliest_penalty(projected * np.sqrt(shares), squares, total, len(design))
    slopes = design.T @ (vectors @ (projected / (squares + penalty)[:, None]))

    constant = np.full(len(design), len(design) ** -0.5)
    factor = np.column_stack([vectors * np.sqrt(squares / (squares + penalty)), constant])
    return _Discriminant(slopes, -centre @ slopes, _held_out(factor, targets, groups))


def _regress(design: Array, training: Training) -> _Discriminant:
    """Predictions of a number; or discriminant scores for equal priors, which vary by 1 within a class."""
    groups = training.splitter.inner_groups
    design = design.astype(float)
    if training.targets is not None:
        return _ridge(design, training.targets, np.ones(training.targets.shape[1]), groups)
    indicators = training.indicators
    shares = indicators.mean(axis=0)
    slopes, intercepts, held_out = _ridge(design, indicators / shares - 1, shares, groups)
    halfway = (held_out * indicators).sum(axis=0) / indicators.sum(axis=0) / 2  # to each class's mean score
    spread = within_class_spread(held_out - halfway, training)
    return _Discriminant(slopes / spread, (intercepts - halfway) / spread, (held_out - halfway) / spread)


@dataclass(frozen=True)
class LinearHead(FeatureHead):
    revision = 2

    slopes: Array
    intercepts: Array

    def scores(self, values: FeatureValues) -> Array:
        return self.standardiser.transform(values) @ self.slopes + self.intercepts


def fit_linear(standardiser: Standardiser, features: Array, training: Training) -> Candidate:
    """Shrunk linear discriminants."""
    slopes, intercepts, held_out = _regress(features, training)
    return Candidate(LinearHead(standardiser, slopes, intercepts), held_out)


def _squared_distances(features: Array, landmarks: Array) -> Array:
    lengths = (features**2).sum(axis=1)[:, None] + (landmarks**2).sum(axis=1)
    return np.maximum(lengths - 2 * features @ landmarks.T, 0)


@dataclass(frozen=True)
class KernelHead(FeatureHead):
    """Linear in exp(−distance² / `width`) to each landmark. Features are first projected on any `axes`."""

    revision = 2

    axes: Array | None
    landmarks: Array
    width: float
    slopes: Array
    intercepts: Array

    def scores(self, values: FeatureValues) -> Array:
        features = self.standardiser.transform(values)
        if self.axes is not None:
            features = features @ self.axes
        kernel = np.exp(-_squared_distances(features, self.landmarks) / self.width)
        return kernel @ self.slopes + self.intercepts


def fit_kernel(
    standardiser: Standardiser, features: Array, training: Training, axes: Array | None = None
) -> Candidate:
    """Kernel ridge regression, through a bounded number of landmark patterns (Nyström's method)."""
    if axes is not None:
        features = features @ axes
    chosen = np.unique(np.linspace(0, len(features) - 1, _MOST_LANDMARKS).round().astype(int))
    landmarks = features[chosen]
    distances = _squared_distances(features, landmarks)
    width = float(distances.mean())
    kernel = np.exp(-distances / width)
    eigenvalues, vectors = eigh(kernel[chosen], driver="evd")
    kept = eigenvalues > _LEAST_EIGENVALUE
    whitening = vectors[:, kept] / np.sqrt(eigenvalues[kept])
    slopes, intercepts, held_out = _regress(kernel @ whitening, training)
    return Candidate(
        KernelHead(standardiser, axes, landmarks, width, whitening @ slopes, intercepts), held_out
    )


def fit_components(standardiser: Standardiser, features: Array, training: Training) -> Candidate | None:
    """The same on the leading principal components, which are where a class's several forms would differ.

    They are those before the last clear step down in variance. Without such a step there is no head.
    """
    vectors, squares = _decompose(features)
    leading = squares[::-1][: min(_MOST_COMPONENTS, len(squares) // 2) + 1]
    steps = np.flatnonzero(leading[:-1] > _CLEAR_STEP * leading[1:])
    if not len(steps):
        return None
    components = steps[-1] + 1
    axes = features.T @ (vectors / np.sqrt(squares))[:, -components:]
    return fit_kernel(standardiser, features, training, axes)
