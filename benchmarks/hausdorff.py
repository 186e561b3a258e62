"""The Hausdorff matrix of 200 patterns against the best of three SciPy routes, on one core."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, directed_hausdorff
from timing import Row, best_time

import pointproc as pp

PATTERNS = 200
Maker = Callable[[np.random.Generator, int], np.ndarray]


def uniform(rng: np.random.Generator, n: int, dim: int = 2) -> np.ndarray:
    return rng.random((n, dim))


def peak(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.normal(0.5, 0.158, (n, 2))


def own_clusters(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.random((5, 2))[rng.integers(5, size=n)] + rng.normal(0, 0.01, (n, 2))


def shared_clusters(rng: np.random.Generator, n: int) -> np.ndarray:
    return np.random.default_rng(0).random((8, 2))[rng.integers(8, size=n)] + rng.normal(0, 0.003, (n, 2))


def own_outlier(rng: np.random.Generator, n: int) -> np.ndarray:
    return np.vstack([rng.random((n, 2)), rng.uniform(-900, 900, (1, 2))])


def shared_outlier(rng: np.random.Generator, n: int) -> np.ndarray:
    return np.vstack([rng.random((n, 2)), [[900, 900]]])


CASES: list[tuple[str, Maker, int, int]] = [
    ("one peak", peak, 80, 40),
    ("uniform", uniform, 80, 40),
    ("uniform", uniform, 500, 50),
    ("uniform", uniform, 5000, 50),
    ("1-D", partial(uniform, dim=1), 500, 50),
    ("3-D", partial(uniform, dim=3), 500, 50),
    ("each pattern its own clusters", own_clusters, 500, 15),
    ("shared tight clusters", shared_clusters, 500, 15),
    ("each pattern its own far outlier", own_outlier, 500, 15),
    ("a shared far outlier", shared_outlier, 500, 15),
]


def scipy_seconds(arrays: list[np.ndarray], matrix: np.ndarray, pairs: int) -> float:
    """SciPy's time for the whole matrix, from a sample of pairs; its trees are built for free."""
    trees = [cKDTree(array) for array in arrays]

    def by_cdist(i: int, j: int) -> float:
        squared = cdist(arrays[i], arrays[j], "sqeuclidean")
        return np.sqrt(max(squared.min(axis=0).max(), squared.min(axis=1).max()))

    def by_tree(i: int, j: int) -> float:
        return max(trees[i].query(arrays[j])[0].max(), trees[j].query(arrays[i])[0].max())

    def by_early_break(i: int, j: int) -> float:
        return max(directed_hausdorff(arrays[i], arrays[j])[0], directed_hausdorff(arrays[j], arrays[i])[0])

    every = np.transpose(np.triu_indices(len(arrays), 1))
    chosen = np.random.default_rng(0).choice(every, pairs, replace=False)
    times = []
    for route in (by_cdist, by_tree, by_early_break):
        start = time.perf_counter()
        found = [route(i, j) for i, j in chosen.tolist()]
        times.append((time.perf_counter() - start) * len(every) / pairs)
        np.testing.assert_allclose(matrix[tuple(chosen.T)], found, rtol=1e-13)
    return min(times)


def run() -> list[Row]:
    rows = []
    for name, make, size, target in CASES:
        rng = np.random.default_rng(1)
        arrays = [make(rng, rng.poisson(size)) for _ in range(PATTERNS)]
        dim = arrays[0].shape[1]
        X = pp.Patterns.from_arrays(arrays, pp.Box([-1000] * dim, [1000] * dim))
        ours = best_time(partial(pp.distance_matrix, X))
        ratio = scipy_seconds(arrays, pp.distance_matrix(X), 150_000 // size) / ours
        each = 2e6 * ours / (PATTERNS * (PATTERNS - 1))
        rows.append(
            (
                f"Hausdorff, {name}, {size:,} points",
                f"{ratio:.0f}× SciPy ({each:.2g} µs a pair)",
                f"{target}×",
            )
        )
    return rows
