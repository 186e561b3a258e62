"""`kernel-bayes` with types or own windows: the kernel smooths counts and exposures over tiles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pointproc._support.types import Array
from pointproc.intensity.kernels import KERNELS
from pointproc.methods.auto.lens import Lens, Types, View
from pointproc.methods.auto.tiling import Tiling
from pointproc.methods.rules import Likelihood
from pointproc.methods.training import Training
from pointproc.patterns import Patterns

_POOLED_POINTS = 0.5  # how many points' worth of the pooled intensity a class's estimate starts from
_TYPE_POINTS = (1.0, 8.0, 64.0)  # the same for a type's, starting from its usual share of its class


def show_sigma(sigmas: Array) -> str:
    return f"σ = {float(f'{sigmas[0]:.3g}'):g}"


def _log_likelihood(counts: sparse.csr_array, exposures: Array, rates: Array) -> Array:
    """Poisson counts, given rates of shape (classes, kinds, tiles) for each unit of exposure."""
    return counts @ np.log(rates).reshape(len(rates), -1).T - exposures @ rates.sum(axis=1).T


def _counts(view: View) -> sparse.csr_array:
    """Of each type in each tile, and last of the points without a type."""
    every = view.tile_counts(by_type=False)
    if view.lens.types is None:
        return every
    typed = view.tile_counts(by_type=True)
    summed = typed @ sparse.vstack([sparse.eye(every.shape[1])] * len(view.lens.types.levels))
    return sparse.csr_array(sparse.hstack([typed, every - summed]))


@dataclass(frozen=True)
class TiledIntensities(Likelihood):
    """Without a tiling the classes were observed in no common place, and nothing tells them apart."""

    lens: Lens
    rates: Array
    sigma: Array
    curve: Array | None

    def log_likelihood(self, X: Patterns) -> Array:
        if self.lens.tiling is None or not len(X):
            return np.zeros((len(X), len(self.sigma)))
        view = View(self.lens, X)
        return _log_likelihood(_counts(view), view.exposures, self.rates)

    def describe(self) -> str:
        return show_sigma(self.sigma) if self.lens.tiling else "priors alone"


class _Estimator:
    def __init__(self, view: View, training: Training, kernel: str) -> None:
        tiling, frame = view.lens.tiling, training.patterns.frame
        assert tiling is not None
        self.kernel, self.training, self.typed = KERNELS[kernel], training, view.lens.types is not None
        self.counts, self.exposures, self.volumes = _counts(view), view.exposures, tiling.volumes(frame)
        self.distances = frame.pairwise(tiling.centres, tiling.centres)

    def rates(self, rows: Array, sigmas: Array) -> list[Array]:
        """From some patterns: the rates for each amount of shrinkage of the types."""
        members = self.training.members * rows[:, None]
        seen = (self.counts.T @ members).T.reshape(len(sigmas), -1, len(self.volumes))
        weights = self.kernel((self.distances / sigmas[:, None, None]) ** 2)
        sums = seen @ weights
        masses = ((members.T @ self.exposures) * self.volumes)[:, None] @ weights + 1e-12 * self.volumes.sum()
        pooled = (
            sums.sum(axis=0) + 0.01 * (seen.sum(axis=(0, 2))[:, None] + 1) / (seen.sum() + 1)
        ) / masses.sum(axis=0)
        overall = pooled.sum(axis=0)
        tilt = (sums.sum(axis=1, keepdims=True) + _POOLED_POINTS) / (overall * masses + _POOLED_POINTS)
        usual = pooled * tilt
        if not self.typed:
            return [usual * self.volumes]
        found = [usual * (sums + points) / (usual * masses + points) for points in _TYPE_POINTS]
        for rates in found:
            rates[:, -1] = usual[:, -1]  # having no type says nothing of the class
        return [rates * self.volumes for rates in found]

    def losses(self, sigmas: Array) -> list[float]:
        """The held-out Brier score for each amount of shrinkage."""
        held_out = np.zeros((len(_TYPE_POINTS) if self.typed else 1, *self.training.members.shape))
        for fold in self.training.folds:
            counts = self.counts[fold]
            for scores, rates in zip(held_out, self.rates(~fold, sigmas), strict=True):
                scores[fold] = _log_likelihood(counts, self.exposures[fold], rates)
        return [round(self.training.brier_score(scores), 9) for scores in held_out]


def learn_on_tiles(training: Training, kernel: str, given: Array | None) -> TiledIntensities:
    """σ, unless it is `given`, and the shrinkage of the types are chosen by cross-validation."""
    X, classes = training.patterns, len(training.classes)
    lens = Lens(Types.of(X), Tiling.of(training))
    if lens.tiling is None:
        return TiledIntensities(
            lens, np.empty(0), np.full(classes, X.frame.diameter) if given is None else given, None
        )
    estimator = _Estimator(View(lens, X), training, kernel)
    spacing = np.median(np.partition(estimator.distances, 1, axis=1)[:, 1])
    ladder = np.geomspace(X.frame.diameter, max(spacing / 2, X.frame.diameter / 1000), 8)
    tried = [np.full(classes, sigma) for sigma in ladder] if given is None else [given]
    losses = np.array([estimator.losses(sigmas) for sigmas in tried])
    best, shrinkage = np.unravel_index(losses.argmin(), losses.shape)
    rates = estimator.rates(np.ones(len(X), dtype=bool), tried[best])[shrinkage]
    return TiledIntensities(
        lens, rates, tried[best], np.column_stack([ladder, losses.min(axis=1)]) if given is None else None
    )
