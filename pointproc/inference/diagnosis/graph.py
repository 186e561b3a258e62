"""The nearest-neighbour graph, and the number of clusters."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.spatial import KDTree

from pointproc._support.types import Array

_MOST_TIED = 12  # the most neighbours that a point of a lattice in 3-D can have
_MOST_CLUSTERS = 20
_CLUSTERED_POINTS = 2000


@dataclass(frozen=True)
class NeighbourGraph:
    """Joins each point to its nearest neighbour, or to all of them if they tie.

    Attributes:
        edges: Pairs (point, its neighbour).
        mutual: The share of points that are the nearest neighbour of their own.
        sizes: The size of each connected component, direction ignored.
    """

    edges: Array
    mutual: float
    sizes: Array


def neighbour_graph(points: Array) -> NeighbourGraph:
    """The graph of two points or more."""
    n = len(points)
    distances, neighbours = KDTree(points).query(points, min(n, _MOST_TIED + 1))
    tied = (distances <= distances[:, 1:2] * (1 + 1e-9)) & (neighbours != np.arange(n)[:, None])
    edges = np.column_stack([np.nonzero(tied)[0], neighbours[tied]])
    links = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), (n, n))
    labels = sparse.csgraph.connected_components(links, directed=False)[1]
    return NeighbourGraph(edges, float((links.multiply(links.T).sum(axis=1) > 0).mean()), np.bincount(labels))


def poisson_mutual(dim: int) -> float:
    """A Poisson process's mutual share: a ball's volume over that of two through each other's centre."""
    return float(1 / (2 - special.betainc((dim + 1) / 2, 0.5, 0.75)))


def elbow(points: Array, rng: np.random.Generator) -> tuple[int, Array]:
    """The number of clusters, and the k-means sum of squares W for k = 1, 2, … as a share of the first.

    On evenly spread points W falls as k^(-2/d). The elbow is where it is furthest below that course,
    after Krzanowski and Lai (1988).
    """
    from sklearn.cluster import KMeans

    if len(points) > _CLUSTERED_POINTS:
        points = rng.choice(points, _CLUSTERED_POINTS, replace=False)
    numbers = np.arange(1, max(min(_MOST_CLUSTERS, len(points) // 4, len(np.unique(points, axis=0))), 1) + 1)
    seed = int(rng.integers(2**31))
    squares = np.array([KMeans(k, n_init=3, random_state=seed).fit(points).inertia_ for k in numbers])
    shares = squares / (squares[0] or 1)
    overfit = (1 - (numbers - 1) / len(points)) ** 2  # small clusters look tighter than they are
    below = shares * numbers ** (2 / points.shape[1]) / overfit
    # Splitting a cluster may gain a little by chance, so the first k near the lowest is taken.
    return int(numbers[below <= 1.1 * below.min()][0]), shares
