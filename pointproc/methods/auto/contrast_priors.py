"""Gaussian priors for the log ratio of two intensities, and the posterior mean that averages over them."""

import itertools
from dataclasses import dataclass

import numpy as np

from pointproc._support.types import Array
from pointproc.methods.auto.shares import pooled_posterior
from pointproc.windows import Region, Window

_STRENGTHS = np.geomspace(0.5, 3e4, 16)  # signal to noise in a prior's leading direction
_NO_DIFFERENCE = 0.4  # its prior probability
_FINE_KNOTS, _COARSE_KNOTS, _KNOTS_ALONG = 160, 64, 20


@dataclass(frozen=True)
class Family:
    """Priors of one kind, which share the prior probability `mass`.

    Attributes:
        bases: Each one's orthonormal directions; shape (priors, rank, tiles).
        signals: Its signal to noise along them at each strength; shape (priors, strengths, rank).
    """

    mass: float
    bases: Array
    signals: Array

    @classmethod
    def of(cls, mass: float, bases: Array, variances: Array) -> "Family":
        relative = np.maximum(variances, 0) / np.maximum(variances.max(axis=1, keepdims=True), 1e-300)
        return cls(mass, bases, _STRENGTHS[:, None] * relative[:, None])

    @classmethod
    def spanned_by(cls, mass: float, functions: Array, roots: Array) -> "Family":
        """Each prior is a sum of its `functions` (priors, functions, tiles), with standard normal weights."""
        weighted = _less_constant(functions * roots, roots)
        variances, vectors = np.linalg.eigh(weighted @ weighted.transpose(0, 2, 1))
        lengths = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-300))
        return cls.of(mass, vectors.transpose(0, 2, 1) @ weighted / lengths[..., None], variances)


def _less_constant(rows: Array, roots: Array) -> Array:
    """A constant ratio is a matter of counts, so the priors leave it out."""
    return rows - (rows @ roots)[..., None] * roots / (roots @ roots)


def _bell(distances: Array) -> Array:
    values = np.clip(distances, -12, 12)  # the rest is done in place, since these arrays are large
    values *= values
    values *= -0.5
    return np.exp(values, out=values)


def _smooth(distances: Array, spacing: float, roots: Array) -> list[Family]:
    """Near squared-exponential processes of several lengths: sums of bells on evenly spread knots."""
    fine = _bell(distances[None, :_FINE_KNOTS] / spacing)
    lengths = np.geomspace(1.7 * spacing, max(distances.max() / 3, 2 * spacing), 5)
    coarse = _bell(distances[:_COARSE_KNOTS] / lengths[:, None, None])
    return [Family.spanned_by(0.04, fine, roots), Family.spanned_by(0.2, coarse, roots)]


def _polynomial(centres: Array, roots: Array) -> list[Family]:
    """Straight and quadratic trends, such as the ratio of two bells that differ in place or in spread."""
    weights = roots**2 / (roots @ roots)
    offsets = centres - weights @ centres
    straight = (offsets / np.sqrt(weights @ offsets**2 + 1e-300)).T
    quadratic = np.array([a * b for a, b in itertools.combinations_with_replacement(straight, 2)])
    radial = (straight**2).sum(axis=0, keepdims=True)
    trends = (straight, radial, np.vstack([straight, 0.5 * quadratic]))
    return [Family.spanned_by(0.04, functions[None], roots) for functions in trends]


def _directed(centres: Array, roots: Array) -> Family:
    """Processes that vary along one direction only."""
    if centres.shape[1] == 2:
        angles = np.arange(12) * np.pi / 12
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = np.array(list(itertools.product((-1, 0, 1), repeat=3))[14:])
    along = directions @ (centres - centres[0]).T
    along -= along.min(axis=1, keepdims=True)
    along /= np.maximum(along.max(axis=1, keepdims=True), 1e-300)
    functions = []
    for length in (0.05, 0.1, 0.25):
        knots = np.linspace(-length, 1 + length, _KNOTS_ALONG)
        functions.append(_bell((along[:, None] - knots[:, None]) * np.sqrt(2) / length))
    return Family.spanned_by(0.12, np.concatenate(functions), roots)


def families(centres: Array, roots: Array, window: Window, smooth_only: bool) -> list[Family]:
    """The priors over tiles, whose pooled counts have the square `roots`."""
    distances = window.pairwise(centres, centres)
    spacing = max(float(np.median(np.partition(distances, 1, axis=1)[:, 1])), 1e-9 * window.diameter)
    found = _smooth(distances, spacing, roots)
    if smooth_only:
        return found
    widths = np.geomspace(spacing, max(distances.max() / 6, spacing), 4)
    bumps = _bell(distances / widths[:, None, None]).reshape(-1, 1, len(centres))
    found.append(Family.spanned_by(0.12, bumps, roots))
    if isinstance(window, Region) and window.dim <= 3:
        found += _polynomial(centres, roots)
    if isinstance(window, Region) and window.dim in (2, 3):
        found.append(_directed(centres, roots))
    return found


class Smoother:
    """Averages the priors' posterior means, by their marginal likelihoods."""

    def __init__(self, priors: list[Family]) -> None:
        self.priors = priors
        self.gains = [family.signals / (1 + family.signals) for family in priors]
        self.costs = [np.log1p(family.signals).sum(axis=2) for family in priors]
        masses = [
            np.full(cost.size, family.mass / cost.size)
            for family, cost in zip(priors, self.costs, strict=True)
        ]
        self.masses = np.concatenate([*masses, [_NO_DIFFERENCE]])

    def __call__(self, residuals: Array) -> Array:
        """From residuals with unit noise, shape (types, classes, tiles), to the same smoothed."""
        types, classes, tiles = residuals.shape
        rows, projections, evidence = residuals.reshape(-1, tiles), [], []
        for family, gains, costs in zip(self.priors, self.gains, self.costs, strict=True):
            projected = (rows @ family.bases.reshape(-1, tiles).T).reshape(types, classes, len(gains), -1)
            explained = np.einsum("tpr,psr->tps", (projected**2).sum(axis=1), gains)
            projections.append(projected)
            evidence.append(0.5 * (explained - (classes - 1) * costs).reshape(types, -1))
        posterior = pooled_posterior(np.hstack([*evidence, np.zeros((types, 1))]), self.masses)
        by_family = np.split(posterior, np.cumsum([costs.size for costs in self.costs]), axis=1)
        smoothed = np.zeros_like(rows)
        for family, gains, projected, weights in zip(
            self.priors, self.gains, projections, by_family, strict=False
        ):
            kept = np.einsum("tps,psr->tpr", weights.reshape(types, len(gains), -1), gains)
            smoothed += (projected * kept[:, None]).reshape(len(rows), -1) @ family.bases.reshape(-1, tiles)
        return smoothed.reshape(residuals.shape)


def like_the_whole(smoother: Smoother, counts: Array, volumes: Array) -> Family:
    """Ratios that follow the pooled density: the classes show one structure, more strongly or less."""
    roots = np.sqrt(counts)
    residuals = _less_constant(np.log(counts / volumes) * roots, roots) / np.sqrt(2)
    smoothed = smoother(np.array([[residuals, -residuals]]))[0, 0] * np.sqrt(2) / roots
    logs = np.clip(smoothed, -2, 2)
    return Family.spanned_by(0.12, np.array([[logs], [np.exp(-logs)]]), roots)
