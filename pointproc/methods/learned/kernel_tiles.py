"""`kernel-bayes` with types or own windows: the kernel smooths counts and exposures over tiles.

At each tile, let S be the kernel sum of a class's points of one type, and M that of the class's exposure.
The estimate S / M is noisy where points are few, so it is shrunk in two steps, each a gamma prior's mean:

    pooled = Σ S / Σ M, over the classes
    usual = pooled × (Σ S + a) / (Σ pooled × M + a), over the types
    rate = usual × (S + b) / (usual × M + b)

So a class starts from the pooled intensity, with a points' worth of trust, and a type from its usual share of
its class, with b points' worth.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.features.counts import Counts
from pointproc.features.tiling import Tiling
from pointproc.features.types import Types
from pointproc.intensity.kernels import KERNELS
from pointproc.methods.rules import Likelihood
from pointproc.methods.training import Training
from pointproc.patterns import Patterns

_CLASS_POINTS = 0.5  # a: Jeffreys' prior for a Poisson rate
_TYPE_POINTS = (1.0, 8.0, 64.0)  # the values of b that cross-validation chooses among
_BACKGROUND_POINTS = 0.01  # added to the pooled sums, shared among the types, so that no rate is 0
_SIGMAS = 8  # that are tried, from the window's diameter down to half the tiles' spacing
_FINEST = 1000  # and to no less than the diameter over this


def show_sigma(sigmas: Array) -> str:
    return f"σ = {float(f'{sigmas[0]:.3g}'):g}"


def _log_likelihood(counts: sparse.csr_array, exposures: Array, rates: Array) -> Array:
    """Poisson counts, given rates of shape (classes, types, tiles) for each unit of exposure."""
    return counts @ np.log(rates).reshape(len(rates), -1).T - exposures @ rates.sum(axis=1).T


def _with_untyped(counts: Counts) -> sparse.csr_array:
    """The counts of each type in each tile, and last those of the points without a type."""
    every = counts.by_tile(by_type=False)
    if counts.types is None:
        return every
    typed = counts.by_tile(by_type=True)
    summed = typed @ sparse.vstack([sparse.eye(every.shape[1])] * len(counts.types.levels))
    return sparse.csr_array(sparse.hstack([typed, every - summed]))


@dataclass(frozen=True)
class TiledIntensities(Likelihood):
    """Without a tiling the classes were observed in no common place, and nothing tells them apart."""

    revision = 2

    types: Types | None
    tiling: Tiling | None
    rates: Array
    sigma: Array
    curve: Array | None

    def log_likelihood(self, X: Patterns) -> Array:
        if self.tiling is None or not len(X):
            return np.zeros((len(X), len(self.sigma)))
        counts = Counts(X, self.types, self.tiling)
        return _log_likelihood(_with_untyped(counts), counts.exposures, self.rates)

    def describe(self) -> str:
        return show_sigma(self.sigma) if self.tiling else "priors alone"


class _TileSmoother:
    def __init__(self, counts: Counts, training: Training, kernel: str) -> None:
        assert counts.tiling is not None
        frame = training.patterns.frame
        self.kernel = KERNELS[kernel]
        self.training = training
        self.typed = counts.types is not None
        self.counts = _with_untyped(counts)
        self.exposures = counts.exposures
        self.volumes = counts.tiling.volumes(frame)
        self.distances = frame.pairwise(counts.tiling.centres, counts.tiling.centres)

    def rates(self, rows: Array, sigmas: Array) -> list[Array]:
        """From the patterns of a mask: the rates for each value of b."""
        indicators = self.training.indicators * rows[:, None]
        seen = (self.counts.T @ indicators).T.reshape(len(sigmas), -1, len(self.volumes))
        exposed = (indicators.T @ self.exposures) * self.volumes
        weights = self.kernel((self.distances / sigmas[:, None, None]) ** 2)
        sums = seen @ weights
        masses = exposed[:, None] @ weights + 1e-12 * self.volumes.sum()

        background = _BACKGROUND_POINTS * (seen.sum(axis=(0, 2))[:, None] + 1) / (seen.sum() + 1)
        pooled = (sums.sum(axis=0) + background) / masses.sum(axis=0)
        of_class = sums.sum(axis=1, keepdims=True) + _CLASS_POINTS
        usual = pooled * (of_class / (pooled.sum(axis=0) * masses + _CLASS_POINTS))
        if not self.typed:
            return [usual * self.volumes]
        found = [usual * (sums + points) / (usual * masses + points) for points in _TYPE_POINTS]
        for rates in found:
            rates[:, -1] = usual[:, -1]  # having no type says nothing of the class
        return [rates * self.volumes for rates in found]

    def losses(self, sigmas: Array) -> list[float]:
        """The held-out Brier score for each value of b; rounded, so that the units cannot settle a tie."""
        held_out = np.zeros((len(_TYPE_POINTS) if self.typed else 1, *self.training.indicators.shape))
        for fold in self.training.folds:
            counts = self.counts[fold]
            for scores, rates in zip(held_out, self.rates(~fold, sigmas), strict=True):
                scores[fold] = _log_likelihood(counts, self.exposures[fold], rates)
        return [round(self.training.brier_score(scores), 9) for scores in held_out]


def learn_on_tiles(training: Training, kernel: str, given: Array | None) -> TiledIntensities:
    """σ, unless it is `given`, and the shrinkage of the types are chosen by cross-validation."""
    X = training.patterns
    classes = len(training.classes)
    types = Types.of(X)
    tiling = Tiling.of(X, training.codes)
    diameter = X.frame.diameter
    if tiling is None:
        sigma = np.full(classes, diameter) if given is None else given
        return TiledIntensities(types, None, np.empty(0), sigma, None)
    smoother = _TileSmoother(Counts(X, types, tiling), training, kernel)
    spacing = np.median(np.partition(smoother.distances, 1, axis=1)[:, 1])
    sigmas = np.geomspace(diameter, max(spacing / 2, diameter / _FINEST), _SIGMAS)
    tried = [np.full(classes, sigma) for sigma in sigmas] if given is None else [given]
    losses = np.array([smoother.losses(of_classes) for of_classes in tried])
    best, shrinkage = np.unravel_index(losses.argmin(), losses.shape)
    rates = smoother.rates(np.ones(len(X), dtype=bool), tried[best])[shrinkage]
    curve = np.column_stack([sigmas, losses.min(axis=1)]) if given is None else None
    return TiledIntensities(types, tiling, rates, tried[best], curve)
