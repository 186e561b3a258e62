"""A test that no perturbed lattice should fail: it never has more close pairs than a Poisson process."""

import numpy as np
from scipy.special import gammainc

from pointproc._support.types import Array
from pointproc.summaries.pairs import close_pairs
from pointproc.windows import Region
from pointproc.windows.disc import ball_volume

_REACH = 0.6  # mean spacings
_TOLERATED = 1.05
_MOST_POINTS = 20_000  # with more, the spectrum sees clustering as well, and sooner


def crowding_misfit(points: Array, window: Region) -> tuple[float, str]:
    """A one-sided p-value for the edge-corrected number of close pairs, and what it means."""
    n = len(points)
    if n > _MOST_POINTS:
        return 1.0, ""
    reach = _REACH * (window.volume / n) ** (1 / window.dim)
    batches = close_pairs(points, window, reach)
    total, squares = np.sum(
        [(pairs.weights.sum(), pairs.weights @ pairs.weights) for pairs in batches], axis=0
    )
    if not total:
        return 1.0, ""
    expected = n * (n - 1) / 2 * ball_volume(window.dim) * reach**window.dim / window.volume
    unit = squares / total  # the sum varies as `unit` times a Poisson count does
    finding = f"the points cluster, with {total / expected:.2g} times a Poisson process's close pairs"
    return float(gammainc(total / unit, _TOLERATED * expected / unit)), finding
