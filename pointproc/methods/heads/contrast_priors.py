"""Gaussian priors for the log ratio of two intensities, and the posterior mean that averages over them.

Everything is over tiles, and scaled by the square `roots` of their pooled counts, so that the noise is 1.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.methods.heads.pooling import pooled_posterior
from pointproc.windows import Region, Window

# Relative prior probabilities. No difference is the likeliest, and then a smooth one of unknown shape.
_NO_DIFFERENCE = 0.4
_SMOOTH = 0.2
_STRUCTURED = 0.12  # each of: one bump; along one direction; like the pooled density
_SPECIAL = 0.04  # each of: as fine as the tiles; a linear, a radial and a quadratic trend

_STRENGTHS = np.geomspace(0.5, 3e4, 16)  # signal to noise in a prior's leading direction: from faint to sure
_FINE_KNOTS = 160  # the number of knots bounds a prior's rank, and so its cost
_SMOOTH_KNOTS = 64
_SMOOTH_LENGTHS = 5  # from a little over the tiles' spacing to a third of the window
_BUMP_WIDTHS = 4  # from the tiles' spacing to a sixth of the window
_ANGLES = 12  # in the plane, 15° apart
_LENGTHS_ALONG = (0.05, 0.1, 0.25)  # of the window's extent in that direction
_KNOTS_ALONG = 20
_MOST_LOG_DENSITY = 2.0  # so that a few extreme tiles do not make up the whole prior
_KERNEL_REACH = 12  # in σ: beyond it the kernel is as good as 0, and denormal numbers are slow


@dataclass(frozen=True)
class PriorFamily:
    """Priors of one kind, which share the prior probability `mass`.

    Attributes:
        bases: Each one's orthonormal directions; shape (priors, rank, tiles).
        signals: Its signal to noise along them at each strength; shape (priors, strengths, rank).
    """

    mass: float
    bases: Array
    signals: Array

    @classmethod
    def spanned_by(cls, mass: float, functions: Array, roots: Array) -> PriorFamily:
        """Each prior is a sum of its `functions` (priors, functions, tiles), with standard normal weights."""
        weighted = _less_constant(functions * roots, roots)
        variances, vectors = np.linalg.eigh(weighted @ weighted.transpose(0, 2, 1))
        lengths = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + TINY))
        bases = vectors.transpose(0, 2, 1) @ weighted / lengths[..., None]
        relative = np.maximum(variances, 0) / np.maximum(variances.max(axis=1, keepdims=True), TINY)
        return cls(mass, bases, _STRENGTHS[:, None] * relative[:, None])


def _less_constant(rows: Array, roots: Array) -> Array:
    """A constant ratio is a matter of counts, so the priors leave it out."""
    return rows - (rows @ roots)[..., None] * roots / (roots @ roots)


def _gaussian(distances: Array) -> Array:
    """exp(−distance² / 2), mostly in place, since these arrays are large."""
    values = np.clip(distances, -_KERNEL_REACH, _KERNEL_REACH)
    values *= values
    values *= -0.5
    return np.exp(values, out=values)


def _smooth(distances: Array, spacing: float, roots: Array) -> list[PriorFamily]:
    """Near squared-exponential processes of several lengths: sums of Gaussians on evenly spread knots."""
    fine = _gaussian(distances[None, :_FINE_KNOTS] / spacing)
    lengths = np.geomspace(1.7 * spacing, max(distances.max() / 3, 2 * spacing), _SMOOTH_LENGTHS)
    smooth = _gaussian(distances[:_SMOOTH_KNOTS] / lengths[:, None, None])
    return [PriorFamily.spanned_by(_SPECIAL, fine, roots), PriorFamily.spanned_by(_SMOOTH, smooth, roots)]


def _bumps(distances: Array, spacing: float, roots: Array) -> PriorFamily:
    """One Gaussian, at any tile."""
    widths = np.geomspace(spacing, max(distances.max() / 6, spacing), _BUMP_WIDTHS)
    bumps = _gaussian(distances / widths[:, None, None]).reshape(-1, 1, len(distances))
    return PriorFamily.spanned_by(_STRUCTURED, bumps, roots)


def _trends(centres: Array, roots: Array) -> list[PriorFamily]:
    """Linear and quadratic ones, such as the ratio of two Gaussians that differ in place or in spread."""
    weights = roots**2 / (roots @ roots)
    offsets = centres - weights @ centres
    linear = (offsets / np.sqrt(weights @ offsets**2 + TINY)).T
    radial = (linear**2).sum(axis=0, keepdims=True)
    products = np.array([a * b for a, b in itertools.combinations_with_replacement(linear, 2)])
    quadratic = np.vstack([linear, products / 2])
    return [PriorFamily.spanned_by(_SPECIAL, trend[None], roots) for trend in (linear, radial, quadratic)]


def _directed(centres: Array, roots: Array) -> PriorFamily:
    """Processes that vary along one direction only."""
    if centres.shape[1] == 2:
        angles = np.arange(_ANGLES) * np.pi / _ANGLES
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:  # a cube's axes and diagonals, each one way only
        directions = np.array([way for way in itertools.product((-1, 0, 1), repeat=3) if way > (0, 0, 0)])
    along = directions @ (centres - centres[0]).T
    along -= along.min(axis=1, keepdims=True)
    along /= np.maximum(along.max(axis=1, keepdims=True), TINY)
    functions = []
    for length in _LENGTHS_ALONG:
        knots = np.linspace(-length, 1 + length, _KNOTS_ALONG)
        functions.append(_gaussian((along[:, None] - knots[:, None]) * np.sqrt(2) / length))
    return PriorFamily.spanned_by(_STRUCTURED, np.concatenate(functions), roots)


def prior_families(centres: Array, roots: Array, window: Window, smooth_only: bool) -> list[PriorFamily]:
    """Those that the window allows."""
    distances = window.pairwise(centres, centres)
    spacing = max(float(np.median(np.partition(distances, 1, axis=1)[:, 1])), 1e-9 * window.diameter)
    found = _smooth(distances, spacing, roots)
    if smooth_only:
        return found
    found.append(_bumps(distances, spacing, roots))
    if isinstance(window, Region) and window.dim <= 3:
        found += _trends(centres, roots)
    if isinstance(window, Region) and window.dim in (2, 3):
        found.append(_directed(centres, roots))
    return found


class Smoother:
    """Averages the priors' posterior means, by their marginal likelihoods.

    Along a direction with signal to noise s, the posterior mean keeps s / (1 + s) of a residual r, and the
    log marginal likelihood gains (r² s / (1 + s) − log(1 + s)) / 2.
    """

    def __init__(self, families: list[PriorFamily]) -> None:
        self.families = families
        self.kept = [family.signals / (1 + family.signals) for family in families]
        self.costs = [np.log1p(family.signals).sum(axis=2) for family in families]
        masses = [
            np.full(cost.size, f.mass / cost.size) for f, cost in zip(families, self.costs, strict=True)
        ]
        self.masses = np.concatenate([*masses, [_NO_DIFFERENCE]])

    def __call__(self, residuals: Array) -> Array:
        """From residuals with unit noise, shape (types, classes, tiles), to the same smoothed."""
        types, classes, tiles = residuals.shape
        rows = residuals.reshape(-1, tiles)
        projections = []
        evidence = []
        for family, kept, costs in zip(self.families, self.kept, self.costs, strict=True):
            projected = (rows @ family.bases.reshape(-1, tiles).T).reshape(types, classes, len(kept), -1)
            explained = np.einsum("tpr,psr->tps", (projected**2).sum(axis=1), kept)
            projections.append(projected)
            evidence.append(0.5 * (explained - (classes - 1) * costs).reshape(types, -1))
        posterior = pooled_posterior(np.hstack([*evidence, np.zeros((types, 1))]), self.masses)
        *by_family, _ = np.split(posterior, np.cumsum([costs.size for costs in self.costs]), axis=1)

        smoothed = np.zeros_like(rows)
        for family, kept, projected, weights in zip(
            self.families, self.kept, projections, by_family, strict=True
        ):
            mean_kept = np.einsum("tps,psr->tpr", weights.reshape(types, len(kept), -1), kept)
            smoothed += (projected * mean_kept[:, None]).reshape(len(rows), -1) @ family.bases.reshape(
                -1, tiles
            )
        return smoothed.reshape(residuals.shape)


def like_pooled_density(smoother: Smoother, counts: Array, volumes: Array) -> PriorFamily:
    """Ratios that follow the pooled density: the classes show one structure, more strongly or less."""
    roots = np.sqrt(counts)
    # The smoother takes contrasts, so the log density is given to it as two opposite halves.
    residuals = _less_constant(np.log(counts / volumes) * roots, roots) / np.sqrt(2)
    smoothed = smoother(np.array([[residuals, -residuals]]))[0, 0] * np.sqrt(2) / roots
    logs = np.clip(smoothed, -_MOST_LOG_DENSITY, _MOST_LOG_DENSITY)
    return PriorFamily.spanned_by(_STRUCTURED, np.array([[logs], [np.exp(-logs)]]), roots)
