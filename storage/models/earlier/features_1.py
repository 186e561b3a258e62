"""The features that a `summaries` model of format 1 was trained on."""

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.summaries.pairs import SetCovariance, close_pairs, neighbour_distances
from pointproc.windows import Region, Sphere
from pointproc.windows.base import mesh

_RADII = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3])  # in mean spacings
_QUANTILES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.9])
_COVARIANCE = SetCovariance(nodes=2**18, sparse=0.02, table_lags=24, least=0.01)
_WAVES = 240
_BANDS = np.array([0, 4, 12, 28, 60, 120])  # the first wave of each band, longest first


def interaction_features(X: Patterns, window: Region | Sphere, usual_count: float) -> Array:
    """One row for each pattern, on scales set by `usual_count`.

    The columns are the count and its departure from the usual; edge-corrected K and its increments
    (a binned pair correlation); quantiles of neighbour distance; and the structure factor in bands.
    """
    spacing = (window.volume / max(usual_count, 1)) ** (1 / window.dim)
    radii = _RADII * min(spacing, window.diameter / 9)
    pairs, neighbours = np.zeros((len(X), len(radii))), np.ones((len(X), len(_QUANTILES)))
    for i in np.flatnonzero(X.counts > 1):
        points, n = X[i], X.counts[i]
        batches = close_pairs(points, window, radii[-1], _COVARIANCE)
        rings = sum(
            np.bincount(np.searchsorted(radii[:-1], b.distances), b.weights, len(radii)) for b in batches
        )
        pairs[i] = rings * usual_count**2 / (n * (n - 1))
        nearest = np.sort(neighbour_distances(window.embed(points)))
        neighbours[i] = np.interp(_QUANTILES * (n - 1), np.arange(n), nearest) / (window.volume / n) ** (
            1 / window.dim
        )
    root = np.sqrt(X.counts + 0.375)
    columns = [root, np.sqrt(np.abs(root - np.sqrt(usual_count + 0.375))), np.sqrt(pairs + 0.375)]
    columns += [np.sqrt(pairs.cumsum(axis=1)[:, 1:] + 0.375), np.sqrt(neighbours)]
    if isinstance(window, Region):
        columns.append(np.cbrt(_band_power(X, window)))
    return np.column_stack(columns)


def _band_power(X: Patterns, window: Region) -> Array:
    """The periodogram of the bounding box's longest cosine waves: about 1 under Poisson."""
    sides = window.high - window.low
    top = int(np.ceil(2 * _WAVES ** (1 / window.dim)))
    orders = mesh([np.arange(top)] * window.dim)[1:]
    orders = orders[np.argsort(((orders / sides) ** 2).sum(axis=1), kind="stable")[:_WAVES]]

    def waves(points: Array) -> Array:
        phases = np.pi * (points - window.low) / sides
        values = np.ones((len(points), len(orders)))
        for phase, order in zip(phases.T, orders.T, strict=True):
            values *= np.cos(phase[:, None] * np.arange(order.max() + 1)).take(order, axis=1)
        return values

    flat = waves(window.quadrature(2**12)[0])
    mean, variance = flat.mean(axis=0), np.maximum(flat.var(axis=0), 1e-12)
    power = np.ones((len(X), len(orders)))
    for i in np.flatnonzero(X.counts):
        power[i] = (waves(X[i]).sum(axis=0) - X.counts[i] * mean) ** 2 / (X.counts[i] * variance)
    return np.add.reduceat(power, _BANDS, axis=1) / np.diff(_BANDS, append=len(orders))
