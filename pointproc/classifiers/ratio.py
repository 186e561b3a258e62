"""Learning the ratio of the classes' intensities directly, with Gaussian-process shrinkage."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import softmax, xlogy

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.rules import Expert, Likelihood, Rule, Training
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


@dataclass(frozen=True)
class Placement(Likelihood):
    """Where the points fall, given how many there are: each class's log ratio in the cell of each centre."""

    centres: Array
    log_ratios: Array

    def log_likelihood(self, X: Patterns) -> Array:
        return _cell_counts(X, self.centres) @ self.log_ratios.T


def placement_expert(training: Training) -> Expert:
    """Split the pooled points among up to 300 cells, and regress each class's share of each cell."""
    X, codes, classes = training.patterns, training.codes, len(training.classes)
    centres = _spread_out(X.points, X.window) if len(X.points) else np.zeros((1, X.window.dim))
    held_out = np.zeros((len(X), classes))
    if len(centres) < 2:
        return Expert(Placement(centres, np.zeros((classes, len(centres)))), held_out)
    counts = _cell_counts(X, centres)
    pooled = np.eye(classes)[codes].T @ counts
    dispersion = _dispersion(counts, codes, pooled)
    roots = np.sqrt(np.maximum(pooled.sum(axis=0), 1))

    def residuals(table: Array) -> tuple[Array, Array]:
        shares = np.maximum(table.sum(axis=1, keepdims=True), 1) / max(table.sum(), 1)
        scale = np.sqrt(shares) * roots
        return (table - shares * table.sum(axis=0)) / scale, scale

    distances = X.window.pairwise(centres, centres)
    smoother = _smoother(residuals(pooled)[0] / np.sqrt(dispersion), roots, distances, classes - 1)

    def log_ratios(table: Array) -> Array:
        found, scale = residuals(table)
        ratios = np.maximum(1 + found @ smoother / scale, _LEAST_RATIO)
        return np.log(ratios / np.average(ratios, axis=1, weights=roots**2)[:, None]) / dispersion

    for i, code in enumerate(codes):
        held_out[i] = log_ratios(pooled - np.outer(np.arange(classes) == code, counts[i])) @ counts[i]
    return Expert(Placement(centres, log_ratios(pooled)), held_out)


@dataclass(frozen=True)
class PoissonRatio(Rule):
    placement: Placement
    means: Array

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        return self.placement.log_posterior(X, log_priors) + xlogy(X.counts[:, None], self.means) - self.means


class IntensityRatio(Learner):
    """The Poisson Bayes rule as Σ g(ξ) + c, learning the log ratio g with shrinkage towards a constant."""

    def learn(self, training: Training) -> Rule:
        placement = placement_expert(training).rule
        assert isinstance(placement, Placement)
        totals = np.bincount(training.codes, training.patterns.counts)
        return PoissonRatio(placement, (totals + 0.5) / np.bincount(training.codes))
