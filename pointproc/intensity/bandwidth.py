"""Choosing σ by five-fold cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.splits import Splitter
from pointproc.intensity.fields import KernelField, kernel_field, mix
from pointproc.intensity.grid import GridLimits
from pointproc.patterns import Patterns
from pointproc.preparation.unrounding import Unrounding
from pointproc.sharing import shared
from pointproc.windows import Region, Sphere

FOLDS = 5
FLOOR = 1e-6  # points in the window: the least intensity, which keeps its logarithm finite
# Every other σ is tried, then the best one's neighbours. In a plane or a volume small σ are costly,
# so past the cheap ones the search stops at the first that brings no gain.
_CHEAP_RUNGS = 10
_KEY_RADIANS = 1e4  # across the window


def bandwidth_folds(X: Patterns, splitter: Splitter) -> Array:
    """Each pattern's fold. They are dealt in an order that is set by their points, and not their position.

    The key to that order is a very short wave, summed over the points: it is as good as random, and unlike a
    hash of the bytes it does not change with the units or the origin.
    """
    window = X.window
    across = X.points[:, 0] - window.low[0] if isinstance(window, Region) else X.points[:, -1]
    return splitter.inner_folds(FOLDS, X.sum_by_pattern(np.sin(across * (_KEY_RADIANS / window.diameter))))


def log_likelihood(
    field: KernelField, X: Patterns, starts: Array | None = None, width: int = 0, floor: float = FLOOR
) -> Array:
    """Each pattern's Poisson log-likelihood under each group, or under `width` groups from its start."""
    values = field.corrected(X.points, None if starts is None else starts.repeat(X.counts), width)
    totals = field.totals()
    np.log(np.maximum(values, floor / X.window.volume, out=values), out=values)
    return X.sum_by_pattern(values) - (
        totals if starts is None else totals[starts[:, None] + np.arange(width)]
    )


def candidates(X: Patterns, classes: int, kernel: str) -> Array:
    """Bandwidths from the window's diameter down, in steps of √2, to about the points' spacing."""
    window = X.window
    least = window.diameter / 64
    if isinstance(window, Region | Sphere):
        least = 0.25 * (window.volume * classes / max(len(X.points), 1)) ** (1 / window.dim)
    if np.isfinite(finest := GridLimits().finest_sigma(window, kernel)):
        least = max(least, finest)
    ladder = window.diameter * 2 ** (-0.5 * np.arange(24))
    return ladder[: max(3, int((ladder >= least).sum()))]


@dataclass(frozen=True)
class Search:
    """The bandwidths tried, and their losses."""

    sigmas: Array
    losses: Array

    @property
    def best(self) -> float:
        """The σ of least loss; the widest, in a tie."""
        return float(self.sigmas[self.losses.argmin()])


@shared
def _held_out_so_far(X: Patterns, codes: Array, folds: Array, kernel: str) -> dict[int, Array]:
    """A place for each rung's held-out log-likelihoods, which searches under different losses share."""
    return {}


def search_bandwidth(
    X: Patterns, codes: Array, folds: Array, kernel: str, loss: Callable[[Array], float]
) -> Search:
    """Minimise a `loss` of the (patterns, classes) log-likelihoods, each pattern's fold being left out."""
    count = int(codes.max()) + 1
    groups = (folds * count + codes)[X.owners]
    sizes = np.maximum([np.bincount(codes[folds != fold], minlength=count) for fold in range(FOLDS)], 1)
    others = np.kron(1 - np.eye(FOLDS), np.eye(count)) / sizes.ravel()  # each class's mean without each fold
    sigmas = candidates(X, count, kernel)
    held_out = _held_out_so_far(X, codes, folds, kernel)
    tried: dict[int, float] = {}

    def attempt(rung: int) -> int:
        """Try one more σ, and return the best rung so far."""
        if rung not in held_out:
            sigma = float(sigmas[rung])
            field = kernel_field(X.window, X.points, groups, FOLDS * count, sigma, kernel, fine=False)
            held_out[rung] = log_likelihood(mix(field, others), X, folds * count, count)
        tried[rung] = loss(held_out[rung])
        return min(tried, key=lambda rung: (tried[rung], rung))

    best = 0
    for rung in range(0, len(sigmas), 2):
        if X.window.dim > 1 and rung > _CHEAP_RUNGS and best < rung - 2:
            break
        best = attempt(rung)
    for rung in (best - 1, best + 1):
        if 0 <= rung < len(sigmas):
            best = attempt(rung)
    rungs = sorted(tried)
    return Search(sigmas[rungs], np.array([tried[rung] for rung in rungs]))


def _distinct_places(X: Patterns, codes: Array) -> Patterns:
    if len(np.unique(X.points[:, 0])) == len(X.points):
        return X
    order = np.random.default_rng(0).permutation(
        len(X.points)
    )  # so that no pattern keeps more than its share
    firsts = np.unique(np.column_stack([codes[X.owners], X.points])[order], axis=0, return_index=True)[1]
    return X.keep_points(np.bincount(order[firsts], minlength=len(order)) > 0, X.window)


def likeliest_bandwidth(X: Patterns, codes: Array, kernel: str) -> Search:
    """The one σ under which held-out patterns are likeliest in their own class.

    A class with fewer patterns than folds cannot be split so; then every class's points are dealt out.
    A place that recurs in a class counts once, since its copies would be likeliest under the least σ.
    """
    X = _distinct_places(Unrounding().apply(X), codes)
    if np.bincount(codes).min() < FOLDS:
        count = int(codes.max()) + 1
        owners = codes[X.owners] * FOLDS + np.random.default_rng(0).integers(FOLDS, size=len(X.points))
        X = Patterns.from_owners(X.points, owners, count * FOLDS, X.window)
        codes = np.repeat(np.arange(count), FOLDS)
    rows = np.arange(len(codes))
    return search_bandwidth(
        X, codes, bandwidth_folds(X, Splitter(codes)), kernel, lambda scores: -scores[rows, codes].mean()
    )
