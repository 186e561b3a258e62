"""Learning the ratio of the classes' intensities directly, with Gaussian-process shrinkage."""

import numpy as np
from scipy.linalg import eigh
from scipy.special import softmax, xlogy

from pointproc._types import Array
from pointproc.classifiers.base import Priors
from pointproc.classifiers.expert import Expert
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere, Window

_MOST_CELLS = 300
_POOL = 4000
_STRENGTHS = np.geomspace(0.3, 1e5, 23)  # signal to noise in the kernel's leading direction
_LEAST_RATIO = 0.05


def _spread_out(points: Array, window: Window) -> Array:
    """Centres that cover the points evenly, each chosen furthest from those before it."""
    pool = np.unique(points, axis=0)
    pool = pool[np.random.default_rng(0).permutation(len(pool))[:_POOL]]
    chosen, gaps = [0], np.full(len(pool), np.inf)
    for _ in range(min(_MOST_CELLS, len(pool), len(points) // 4) - 1):
        gaps = np.minimum(gaps, window.pairwise(pool[chosen[-1], None], pool)[0])
        chosen.append(int(gaps.argmax()))
    return pool[chosen]


def _cell_counts(X: Patterns, centres: Array) -> Array:
    """How many of each pattern's points are nearest to each centre."""
    from scipy.spatial import cKDTree

    window = X.window
    if isinstance(window, Region | Sphere):
        cells = cKDTree(window.embed(centres)).query(window.embed(X.points))[1]
    else:
        parts = np.array_split(X.points, 1 + len(X.points) // _POOL)
        cells = np.concatenate([window.pairwise(part, centres).argmin(axis=1) for part in parts])
    flat = np.bincount(X.owners * len(centres) + cells, minlength=len(X) * len(centres))
    return flat.reshape(len(X), len(centres)).astype(float)


def _dispersion(counts: Array, codes: Array, pooled: Array) -> float:
    """How much more than multinomially the patterns of a class vary over the cells; at least 1."""
    totals = counts.sum(axis=1)
    used = totals > 0
    freedom = (used.sum() - len(np.unique(codes[used]))) * (counts.shape[1] - 1)
    if freedom <= 0:
        return 1.0
    expected = pooled[codes] / np.maximum(pooled.sum(axis=1)[codes], 1)[:, None] * totals[:, None]
    return max(1.0, float(((counts - expected) ** 2 / np.maximum(expected, 1e-12)).sum() / freedom))


def _smoother(residuals: Array, roots: Array, distances: Array, contrasts: int) -> Array:
    """The matrix that gives the posterior mean of unit-noise residuals, one row of them for each class.

    The prior is a squared-exponential process beside a free constant. Its length and height are
    averaged over by marginal likelihood, with half the prior mass on no difference at all.
    """
    constant = roots / np.linalg.norm(roots)
    spacing = np.median(np.partition(distances, 1, axis=1)[:, 1])
    bases, gains, evidence = [], [], []
    for length in np.geomspace(spacing, distances.max(), 8):
        prior = np.exp(-0.5 * np.minimum(distances / length, 12) ** 2) * np.outer(roots, roots)
        prior -= np.outer(prior @ constant, constant)
        prior -= np.outer(constant, constant @ prior)
        values, basis = eigh(prior, driver="evd")
        signal = _STRENGTHS[:, None] * np.maximum(values / max(values[-1], 1e-300), 0)
        energy = ((residuals @ basis) ** 2).sum(axis=0)
        bases.append(basis)
        gains.append(signal / (1 + signal))
        evidence.append(0.5 * (gains[-1] @ energy - contrasts * np.log1p(signal).sum(axis=1)))
    weights = softmax(np.append(evidence, np.log(np.size(evidence))))[:-1].reshape(len(bases), -1)
    parts = [(basis * (w @ gain)) @ basis.T for basis, gain, w in zip(bases, gains, weights, strict=True)]
    return np.sum(parts, axis=0)


class Shape(Expert):
    """Where the points fall, given how many there are.

    The pooled points are split among up to 300 cells. Each class's density relative to the pooled one
    is a Gaussian-process regression of its share of each cell.
    """

    def __init__(self, priors: Priors = None) -> None:
        self.priors = priors

    def _fit(self, X: Patterns, codes: Array) -> None:
        classes = len(self.classes_)
        self.centres_ = _spread_out(X.points, X.window) if len(X.points) else np.zeros((1, X.window.dim))
        self.log_ratios_ = np.zeros((classes, len(self.centres_)))
        self.held_out_ = np.zeros((len(X), classes))
        if len(self.centres_) < 2:
            return
        counts = _cell_counts(X, self.centres_)
        pooled = np.eye(classes)[codes].T @ counts
        dispersion = _dispersion(counts, codes, pooled)
        roots = np.sqrt(np.maximum(pooled.sum(axis=0), 1))

        def residuals(table: Array) -> tuple[Array, Array]:
            shares = np.maximum(table.sum(axis=1, keepdims=True), 1) / max(table.sum(), 1)
            scale = np.sqrt(shares) * roots
            return (table - shares * table.sum(axis=0)) / scale, scale

        distances = X.window.pairwise(self.centres_, self.centres_)
        smoother = _smoother(residuals(pooled)[0] / np.sqrt(dispersion), roots, distances, classes - 1)

        def log_ratios(table: Array) -> Array:
            found, scale = residuals(table)
            ratios = np.maximum(1 + found @ smoother / scale, _LEAST_RATIO)
            return np.log(ratios / np.average(ratios, axis=1, weights=roots**2)[:, None]) / dispersion

        self.log_ratios_ = log_ratios(pooled)
        for i, code in enumerate(codes):
            self.held_out_[i] = (
                log_ratios(pooled - np.outer(np.arange(classes) == code, counts[i])) @ counts[i]
            )

    def log_likelihood(self, X: Patterns) -> Array:
        return _cell_counts(X, self.centres_) @ self.log_ratios_.T


class IntensityRatio(Shape):
    """The Poisson Bayes rule as Σ g(ξ) + c, learning the log ratio g with shrinkage towards a constant."""

    def _fit(self, X: Patterns, codes: Array) -> None:
        super()._fit(X, codes)
        self.means_ = (np.bincount(codes, X.counts) + 0.5) / np.bincount(codes)

    def _log_posterior(self, X: Patterns) -> Array:
        return super()._log_posterior(X) + xlogy(X.counts[:, None], self.means_) - self.means_
