"""A test that no perturbed lattice should fail: it never has more close pairs than a Poisson process."""

from scipy.special import gammainc

from pointproc.inference.fitting.pool import Pool
from pointproc.summaries.pairs import close_pairs
from pointproc.windows.disc import ball_volume

_REACH = 0.6  # mean spacings
_TOLERATED = 1.05
_MOST_POINTS = 20_000  # with more, the spectrum sees clustering as well, and sooner


def crowding_misfit(pool: Pool) -> tuple[float, str]:
    """A one-sided p-value for the edge-corrected number of close pairs, and what it means."""
    if pool.size > _MOST_POINTS:
        return 1.0, ""
    reach = _REACH * (pool.volume / pool.size) ** (1 / pool.dim)
    total = squares = expected = 0.0
    for points, window in pool:
        n = len(points)
        if n > 1:
            expected += n * (n - 1) / 2 * ball_volume(pool.dim) * reach**pool.dim / window.volume
            for pairs in close_pairs(points, window, reach):
                total += pairs.weights.sum()
                squares += pairs.weights @ pairs.weights
    if not total:
        return 1.0, ""
    unit = squares / total  # the sum varies as `unit` times a Poisson count does
    finding = f"the points cluster, with {total / expected:.2g} times a Poisson process's close pairs"
    return float(gammainc(total / unit, _TOLERATED * expected / unit)), finding
