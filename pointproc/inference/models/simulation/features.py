"""The numbers from which a regression reads a pattern's parameters."""

import numpy as np
from scipy import special

from pointproc._support.types import Array
from pointproc.inference.models.neighbours import Ladder, NeighbourSums
from pointproc.patterns import Patterns
from pointproc.windows.disc import ball_volume

DENSITY = 0  # the column of a pattern's density, over the design's
DIRECT = 3  # the leading features, which later steps use beside the regression's output
_STEP_RADII = (0.05, 1.6)  # in mean spacings: where a step in the pair correlation is sought


def _step(sums: NeighbourSums, ladder: Ladder) -> Array:
    """The distance below which pairs are scarce, the share of pairs there, and how sharply it shows.

    The counts of pairs are taken as Poisson, of mean γ times the uniform one below that distance. The first
    two columns are posterior means of its logarithm and of γ. They place a hard core far more finely than
    the rings do.
    """
    spacings = ladder.edges / ladder.spacing
    tried = (spacings >= min(_STEP_RADII[0], spacings[-1])) & (spacings <= max(_STEP_RADII[1], spacings[0]))
    seen = sums.bins.cumsum(axis=1)[:, tried]
    uniform = sums.uniform.cumsum(axis=1)[:, tried] + 1e-9
    shares = np.minimum(seen / uniform, 1)
    gains = special.xlogy(seen, shares) + uniform * (1 - shares)
    weights = special.softmax(gains, axis=1)
    places = np.log(spacings[tried])
    mean = weights @ places
    variance = (weights * (places - mean[:, None]) ** 2).sum(axis=1)
    return np.column_stack(
        [mean, (weights * shares).sum(axis=1), np.log(variance + 1e-5), np.log1p(gains.max(axis=1))]
    )


def features(X: Patterns, ladder: Ladder) -> Array:
    """A row for each pattern of one window. It opens with the density, and the place and depth of a step."""
    sums = ladder.measure(X)
    counts = X.counts[:, None]
    expected = X.window.volume / ladder.spacing**X.window.dim
    rings = ladder.rings(sums.bins)
    uniform = ladder.rings(sums.uniform)
    isolated, sparse, reciprocal, mean, square, cube = (
        sums.moments / np.maximum(counts, 1)[:, None]
    ).swapaxes(0, 1)
    # The extra neighbours of a point within each radius, which level off at the size of a cluster.
    shells = np.diff(
        ball_volume(X.window.dim) * (ladder.ring_radii / ladder.spacing) ** X.window.dim, prepend=0
    )
    extra = (((rings + 1) / (uniform + 1) - 1) * shells).cumsum(axis=1)[:, 1::2]
    variance = np.maximum(square - mean**2, 0)
    return np.hstack(
        [
            counts / expected,
            _step(sums, ladder),
            np.log((counts + 1) / expected),
            np.full(counts.shape, np.log(expected)),
            np.log((rings + 1) / (uniform + 1)),
            np.log((rings.cumsum(axis=1) + 1) / (uniform.cumsum(axis=1) + 1))[:, 1::2],
            np.arcsinh(2 * extra),
            np.sqrt(isolated),
            np.sqrt(sparse),
            np.log(np.maximum(reciprocal, 1e-9)) + mean,
            mean,
            np.sqrt(variance),
            (cube - 3 * mean * variance - mean**3) / (variance + 0.05) ** 1.5,
        ]
    )
