"""How clustered points in space are: measured by their excess of neighbours in a few rings.

An excess is drawn as Thomas clusters of several sizes, and a lack by sequential inhibition.
"""

import functools

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree
from scipy.special import chdtr, gammaln, xlogy

from pointproc._support.jit import jit
from pointproc._support.types import Array
from pointproc.inference.pilot.bins import Bins
from pointproc.patterns import Patterns
from pointproc.processes.clusters import Thomas
from pointproc.windows import Disc

RADII = np.array([0.25, 0.5, 1, 2])  # of the rings, in mean spacings
_SIGMAS = np.array([0.1, 0.2, 0.4, 0.8, 1.6])  # of the clusters, likewise
_INHIBITED_RINGS = 3
_MOST_REFERENCES = 2000  # points
_MOST_CENTRES = 2000  # about which neighbours are counted
_PROPOSALS = 4  # for each point that inhibition is to place
_LEAST_FANO = 0.05


def _references(X: Patterns, codes: Array, position: int, rng: np.random.Generator) -> Array:
    """Points with the pattern's trend and edges, and independent of it: those of its class's others."""
    others = X.points[(codes[X.owners] == codes[position]) & (X.owners != position)]
    if X.own_windows or len(others) < 2:
        return X.windows[position].uniform(_MOST_REFERENCES, rng)
    return others[rng.permutation(len(others))[:_MOST_REFERENCES]]


@functools.cache
def _poisson_logs() -> tuple[Array, Array]:
    """Some means, and E log(1 + N) for a Poisson count of each."""
    means = np.append(0, np.geomspace(1e-3, 1e3, 200))
    counts = np.arange(2 * means[-1])
    chances = np.exp(xlogy(counts, means[:, None]) - means[:, None] - gammaln(counts + 1))
    return means, chances @ np.log1p(counts)


def _excess(own: KDTree, references: KDTree, radius: float) -> float:
    """Numbers of neighbours are averaged in their logarithms, so that one dense clump does not decide it."""
    means, logs = _poisson_logs()
    centres = own.data[:: 1 + own.n // _MOST_CENTRES]
    seen = own.query_ball_point(centres, radius, return_length=True) - 1
    share = references.query_ball_point(centres, radius, return_length=True) / references.n
    by_chance = np.interp(share * (own.n - 1), means, logs)
    return float(np.subtract(*np.interp([np.log1p(seen).mean(), by_chance.mean()], logs, means)))


def excess_neighbours(X: Patterns, codes: Array, spacing: float, rng: np.random.Generator) -> Array:
    """A point's typical number in each ring, beyond chance; shape (patterns, rings)."""
    excess = np.zeros((len(X), len(RADII)))
    has_pairs = X.counts > 1
    for position in np.flatnonzero(has_pairs).tolist():
        own = KDTree(X[position])
        references = KDTree(_references(X, codes, position, rng))
        excess[position] = np.diff([_excess(own, references, r) for r in spacing * RADII], prepend=0)
    for code in np.unique(codes[has_pairs]):
        excess[(codes == code) & ~has_pairs] = excess[(codes == code) & has_pairs].mean(axis=0)
    return excess


def _poisson_points(bins: Bins, densities: Array, count: int, rng: np.random.Generator) -> Array:
    """So many independent ones."""
    found = np.empty((0, bins.window.dim))
    kept_share = np.average(densities, weights=bins.volumes) / densities.max()
    while len(found) < count:
        tried = bins.window.uniform(int(1.2 * (count - len(found)) / kept_share) + 8, rng)
        found = np.vstack([found, _thinned(bins, densities, tried, rng)])
    return found[:count]


def _thinned(bins: Bins, densities: Array, points: Array, rng: np.random.Generator) -> Array:
    return points[rng.random(len(points)) * densities.max() < densities[bins.of(points)]]


def _clustered(
    bins: Bins, densities: Array, siblings: Array, spacing: float, rng: np.random.Generator
) -> Array:
    """`siblings` are a point's mean number, by cluster size. If that is under one, some points are alone."""
    total = float(densities @ bins.volumes)
    brood = max(siblings.sum(), 1)
    parents = densities**2 @ bins.volumes / total / brood  # at the density that a point sees
    parts = [_poisson_points(bins, densities, rng.poisson(total * max(1 - siblings.sum(), 0)), rng)]
    for share, sigma in zip(siblings / brood, spacing * _SIGMAS, strict=True):
        if share > 0:
            dense = Thomas(share * parents, densities.max() / parents, sigma).draw(bins.window, 1, rng)
            parts.append(_thinned(bins, densities, dense.points, rng))
    return np.vstack(parts)


@jit
def _placed(later: Array, earlier: Array, factors: Array, chances: Array) -> Array:
    """Whether each proposal is kept, given those before it. The pairs are in the order of the later one."""
    kept = np.zeros(len(chances), dtype=np.bool_)
    pair = 0
    for proposal in range(len(chances)):
        weight = 1.0
        while pair < len(later) and later[pair] == proposal:
            if kept[earlier[pair]]:
                weight *= factors[pair]
            pair += 1
        kept[proposal] = chances[proposal] < weight
    return kept


def _inhibited(bins: Bins, densities: Array, lack: Array, spacing: float, rng: np.random.Generator) -> Array:
    """`lack` is of neighbours in each ring. If there is no room for all the points, refused ones fill up."""
    total = float(densities @ bins.volumes)
    fano = max(1 - lack.sum(), _LEAST_FANO)
    count = max(round(total + np.sqrt(fano) * (rng.poisson(total) - total)), 0)
    radii = spacing * RADII[: len(lack)]
    balls = [Disc(np.zeros(bins.window.dim), radius).volume for radius in radii]
    factors = np.clip(1 - lack / (np.diff(balls, prepend=0) * (densities**2 @ bins.volumes) / total), 0, 1)
    proposals = _poisson_points(bins, densities, _PROPOSALS * count, rng)
    pairs = KDTree(proposals).query_pairs(radii[-1], output_type="ndarray")
    earlier, later = pairs[np.argsort(pairs[:, 1], kind="stable")].T.copy()
    rings = np.searchsorted(radii[:-1], np.linalg.norm(proposals[earlier] - proposals[later], axis=1))
    kept = _placed(later, earlier, factors[rings], rng.random(len(proposals)))
    return proposals[np.argsort(~kept, kind="stable")[:count]]


def draw_points(
    bins: Bins, expected: Array, excess: Array, spacing: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """One pattern's points, with about that `excess` in each ring; and types by their local shares."""
    densities = expected.sum(axis=0) / bins.volumes
    dim = bins.window.dim
    noise = np.sqrt(np.diff(RADII**dim, prepend=0))  # in proportion, from ring to ring
    within = chdtr(dim, RADII[:, None] ** 2 / (2 * _SIGMAS**2))  # a sibling's chance, by radius and size
    siblings, misfit = nnls(np.diff(within, axis=0, prepend=0) / noise[:, None], excess / noise)
    lack = np.maximum(-excess[:_INHIBITED_RINGS], 0)
    unexplained = excess + np.pad(lack, (0, len(RADII) - len(lack)))
    if np.linalg.norm(unexplained / noise) < misfit:
        points = _inhibited(bins, densities, lack, spacing, rng)
    else:
        points = _clustered(bins, densities, siblings, spacing, rng)
    shares = expected.cumsum(axis=0)[:, bins.of(points)]
    return points, (shares < rng.random(len(points)) * shares[-1]).sum(axis=0)
