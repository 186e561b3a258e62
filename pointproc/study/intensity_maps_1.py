"""How revision 1 of the intensity maps chose σ, kept to regenerate what its stores left out."""

import numpy as np

from pointproc._support.types import Array
from pointproc.intensity.bandwidth import FOLDS, search_bandwidth
from pointproc.patterns import Patterns


def likeliest_sigma(X: Patterns, codes: Array) -> float:
    """Its folds depend on the origin, and may part the copies of a point."""
    if np.bincount(codes).min() < FOLDS:
        count = int(codes.max()) + 1
        owners = codes[X.owners] * FOLDS + np.random.default_rng(0).integers(FOLDS, size=len(X.points))
        X = Patterns.from_owners(X.points, owners, count * FOLDS, X.window)
        codes = np.repeat(np.arange(count), FOLDS)
    order = np.lexsort((X.sum_by_pattern(np.sin(X.points[:, 0] * (1e4 / X.window.diameter))), codes))
    folds = order.argsort() % FOLDS
    rows = np.arange(len(codes))
    return search_bandwidth(X, codes, folds, "gaussian", lambda held_out: -held_out[rows, codes].mean()).best
