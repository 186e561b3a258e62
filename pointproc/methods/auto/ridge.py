"""Ridge regressions of the labels on features, straight or with a kernel, with exact held-out scores."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from pointproc._support.types import Array
from pointproc.methods.auto.lens import View
from pointproc.methods.auto.scaling import Scaling
from pointproc.methods.auto.stack import Expert, Member
from pointproc.methods.training import Training

_RIDGES = np.geomspace(1e-2, 1e3, 21)  # times the mean of the design's squared singular values
_MOST_LANDMARKS = 300
_MOST_FORMS, _CLEAR_STEP = 8, 1.35


def _decompose(design: Array) -> tuple[Array, Array]:
    """A centred design's left singular vectors and squared singular values, from its smaller Gram matrix."""
    wide = design.shape[1] >= len(design)
    squares, vectors = eigh(design @ design.T if wide else design.T @ design, driver="evd")
    kept = squares > 1e-9 * squares[-1]
    squares, vectors = squares[kept], vectors[:, kept]
    return vectors if wide else design @ vectors / np.sqrt(squares), squares


def _likeliest_ridge(projected: Array, squares: Array, total: float, patterns: int) -> float:
    """The ridge of greatest marginal likelihood, the noise's variance being fitted too."""
    ridges = _RIDGES[:, None] * squares.mean()
    unexplained = total - (squares / (squares + ridges)) @ (projected**2).sum(axis=1)
    losses = (patterns - 1) * np.log(np.maximum(unexplained, 1e-12 * total)) + np.log1p(squares / ridges).sum(
        axis=1
    )
    return float(ridges[losses.argmin(), 0])


def _held_out(factor: Array, targets: Array, units: Array) -> Array:
    """Each row's prediction without its unit, less the others' mean target. The hat matrix
    is factor factorᵀ.
    """
    residuals = targets - factor @ (factor.T @ targets)
    sizes = np.bincount(units)
    errors = residuals / np.maximum(1 - (factor**2).sum(axis=1, keepdims=True), 1e-9)
    for unit in np.flatnonzero(sizes > 1):
        rows = np.flatnonzero(units == unit)
        own = factor[rows]
        if len(rows) <= own.shape[1]:
            errors[rows] = np.linalg.solve((1 + 1e-9) * np.eye(len(rows)) - own @ own.T, residuals[rows])
        else:  # the same by Woodbury's identity, whose matrix is the smaller
            inner = (1 + 1e-9) * np.eye(own.shape[1]) - own.T @ own
            errors[rows] = residuals[rows] + own @ np.linalg.solve(inner, own.T @ residuals[rows])
    sums = np.zeros((len(sizes), targets.shape[1]))
    np.add.at(sums, units, targets)
    return targets - errors + (sums / (len(targets) - sizes)[:, None])[units]


def within_class_spread(scores: Array, training: Training) -> float:
    """The standard deviation of the scores' contrasts within a class; floored, since it may be 0."""
    contrasts, members = scores - scores.mean(axis=1, keepdims=True), training.members
    means = members.T @ contrasts / members.sum(axis=0)[:, None]
    return float(
        np.sqrt(np.mean((contrasts - means[training.codes]) ** 2) + 0.02 * np.mean(contrasts**2) + 1e-200)
    )


def _regress(design: Array, training: Training) -> tuple[Array, Array, Array]:
    """The slopes, intercepts and held-out values of discriminant scores, for equal priors."""
    members, centre = training.members, design.mean(axis=0)
    shares, design = members.mean(axis=0), design - centre
    targets = members / shares - 1
    vectors, squares = _decompose(design)
    projected = vectors.T @ targets
    ridge = _likeliest_ridge(
        projected * np.sqrt(shares), squares, float((targets**2 * shares).sum()), len(design)
    )
    slopes = design.T @ (vectors @ (projected / (squares + ridge)[:, None]))
    factor = np.column_stack(
        [vectors * np.sqrt(squares / (squares + ridge)), np.full(len(design), len(design) ** -0.5)]
    )
    held_out = _held_out(factor, targets, training.units)
    halfway = (held_out * members).sum(axis=0) / members.sum(axis=0) / 2
    spread = within_class_spread(held_out - halfway, training)
    return slopes / spread, -(centre @ slopes + halfway) / spread, (held_out - halfway) / spread


@dataclass(frozen=True)
class Straight(Member):
    scaling: Scaling
    slopes: Array
    intercepts: Array

    def scores(self, view: View) -> Array:
        return self.scaling.features(view) @ self.slopes + self.intercepts


def straight_expert(words: str, scaling: Scaling, features: Array, training: Training) -> Expert:
    """Shrunk linear discriminants."""
    slopes, intercepts, held_out = _regress(features, training)
    return Expert(words, Straight(scaling, slopes, intercepts), held_out)


def _squared_distances(features: Array, landmarks: Array) -> Array:
    return np.maximum(
        (features**2).sum(axis=1)[:, None] + (landmarks**2).sum(axis=1) - 2 * features @ landmarks.T, 0
    )


@dataclass(frozen=True)
class Curved(Member):
    """The features are first projected on the `axes`, if there are any."""

    scaling: Scaling
    axes: Array | None
    landmarks: Array
    width: float
    slopes: Array
    intercepts: Array

    def scores(self, view: View) -> Array:
        features = self.scaling.features(view)
        features = features if self.axes is None else features @ self.axes
        kernel = np.exp(-_squared_distances(features, self.landmarks) / self.width)
        return kernel @ self.slopes + self.intercepts


def curved_expert(
    words: str, scaling: Scaling, features: Array, training: Training, axes: Array | None = None
) -> Expert:
    """Kernel ridge regression, through a bounded number of landmark patterns (Nyström's method)."""
    features = features if axes is None else features @ axes
    chosen = np.unique(np.linspace(0, len(features) - 1, _MOST_LANDMARKS).round().astype(int))
    distances = _squared_distances(features, features[chosen])
    width = float(distances.mean())
    kernel = np.exp(-distances / width)
    values, vectors = eigh(kernel[chosen], driver="evd")
    kept = values > 1e-4
    whitening = vectors[:, kept] / np.sqrt(values[kept])
    slopes, intercepts, held_out = _regress(kernel @ whitening, training)
    return Expert(
        words, Curved(scaling, axes, features[chosen], width, whitening @ slopes, intercepts), held_out
    )


def forms_expert(words: str, scaling: Scaling, features: Array, training: Training) -> Expert | None:
    """The same on just the leading principal components, which are where a class's several forms would
    differ.

    They are those before the last clear step down in variance. Without such a step there is no expert.
    """
    vectors, squares = _decompose(features)
    leading = squares[::-1][: min(_MOST_FORMS, len(squares) // 2) + 1]
    steps = np.flatnonzero(leading[:-1] > _CLEAR_STEP * leading[1:])
    if not len(steps):
        return None
    count = steps[-1] + 1
    return curved_expert(
        words, scaling, features, training, features.T @ (vectors / np.sqrt(squares))[:, -count:]
    )
