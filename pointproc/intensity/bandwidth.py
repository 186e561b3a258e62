"""Choosing σ by five-fold cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pointproc._types import Array
from pointproc.intensity.fields import Field, kernel_field, mix
from pointproc.intensity.grid import finest_sigma
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere

FOLDS = 5
FLOOR = 1e-6  # points in the window: the least intensity, which keeps its logarithm finite
_PATIENCE = 3
_CHEAP_STEPS = 32  # past this many σ across a plane or a volume, the search may stop early


def deal_folds(X: Patterns, codes: Array) -> Array:
    """Deal each class's patterns into folds, in an order set by their points and not their position."""
    scrambled = np.sin(X.points[:, 0] * (1e4 / X.window.diameter))
    order = np.lexsort((X.sum_by_pattern(scrambled), codes))
    folds = np.empty(len(X), dtype=np.int64)
    folds[order] = np.arange(len(X)) % FOLDS
    return folds


def log_intensity(field: Field, points: Array, volume: float) -> Array:
    """The log of each group's edge-corrected intensity, shape (n, groups)."""
    values = field.sums(points)
    values /= field.mass(points)[:, None]
    return np.log(np.maximum(values, FLOOR / volume, out=values), out=values)


def log_likelihood(field: Field, X: Patterns) -> Array:
    """Each pattern's Poisson log-likelihood under each group's intensity."""
    return X.sum_by_pattern(log_intensity(field, X.points, X.window.volume)) - field.totals()


def candidates(X: Patterns, classes: int, kernel: str) -> Array:
    """Bandwidths from the window's diameter down, in steps of √2, to about the points' spacing."""
    window = X.window
    least = window.diameter / 64
    if isinstance(window, Region | Sphere):
        least = 0.25 * (window.volume * classes / max(len(X.points), 1)) ** (1 / window.dim)
    if np.isfinite(finest := finest_sigma(window, kernel)):
        least = max(least, finest)
    ladder = window.diameter * 2 ** (-0.5 * np.arange(24))
    return ladder[: max(3, int((ladder >= least).sum()))]


@dataclass(frozen=True)
class Search:
    """The bandwidths tried, their losses, and the best one's held-out log-likelihoods."""

    sigmas: Array
    losses: Array
    held_out: Array

    @property
    def best(self) -> float:
        """The σ of least loss; the widest, in a tie."""
        return float(self.sigmas[self.losses.argmin()])


def search_bandwidth(X: Patterns, codes: Array, kernel: str, loss: Callable[[Array], float]) -> Search:
    """Minimise a `loss` of the (patterns, classes) log-likelihoods, each pattern's fold being left out."""
    count = int(codes.max()) + 1
    folds = deal_folds(X, codes)
    groups = (folds * count + codes)[X.owners]
    parts = []
    for fold in np.unique(folds):
        sizes = np.maximum(np.bincount(codes[folds != fold], minlength=count), 1)
        weights = np.kron((np.arange(FOLDS) != fold)[:, None], np.diag(1 / sizes))
        parts.append((folds == fold, X[folds == fold], weights))
    sigmas = candidates(X, count, kernel)
    losses: list[float] = []
    best = np.empty(0)
    for sigma in sigmas:
        costly = X.window.dim > 1 and sigma < X.window.diameter / _CHEAP_STEPS
        if costly and len(losses) - np.argmin(losses) > _PATIENCE:
            break
        field = kernel_field(X.window, X.points, groups, FOLDS * count, float(sigma), kernel, fine=False)
        held_out = np.empty((len(X), count))
        for rows, patterns, weights in parts:
            held_out[rows] = log_likelihood(mix(field, weights), patterns)
        losses.append(loss(held_out))
        if np.argmin(losses) == len(losses) - 1:
            best = held_out
    return Search(sigmas[: len(losses)], np.array(losses), best)


def likeliest_bandwidth(X: Patterns, codes: Array, kernel: str) -> Search:
    """The one σ under which held-out patterns are likeliest in their own class.

    A class with fewer patterns than folds cannot be split so; then every class's points are dealt out.
    """
    if np.bincount(codes).min() < FOLDS:
        count = int(codes.max()) + 1
        owners = codes[X.owners] * FOLDS + np.random.default_rng(0).integers(FOLDS, size=len(X.points))
        X = Patterns.from_owners(X.points, owners, count * FOLDS, X.window)
        codes = np.repeat(np.arange(count), FOLDS)
    return search_bandwidth(X, codes, kernel, lambda held_out: -held_out[np.arange(len(codes)), codes].mean())
