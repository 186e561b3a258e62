"""What each point's nearest neighbours show: their distances, their arrangement and their marks."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array
from pointproc.summaries.gauge import Gauge


def quantiles_of(values: Array, gauge: Gauge) -> Array:
    """The gauge's quantiles of each column, at ranks that make them nearly unbiased in a small sample."""
    ordered = np.sort(values, axis=0)
    place = np.clip(np.array(gauge.quantiles) * (len(values) + 1 / 3) - 2 / 3, 0, len(values) - 1)
    below = place.astype(int)
    upper = (place - below).reshape(-1, *[1] * (values.ndim - 1))
    return (1 - upper) * ordered[below] + upper * ordered[np.minimum(below + 1, len(values) - 1)]


def correlation(first: Array, second: Array) -> float:
    """Pearson's, over the rows where both are known; NaN where it is not defined."""
    known = np.isfinite(first + second)
    if known.sum() < 3:
        return np.nan
    a, b = first[known], second[known]
    a_off, b_off = a - a.mean(), b - b.mean()
    varies = a_off @ a_off > 1e-12 * (a @ a) and b_off @ b_off > 1e-12 * (b @ b)
    return float(a_off @ b_off / np.sqrt((a_off @ a_off) * (b_off @ b_off))) if varies else np.nan


@jit_finite
def _shapes(lags: Array, distances: Array) -> Array:
    """From `lags` (centres, neighbours, axes): four harmonics and two measures of length, for each size."""
    centres, most, dim = lags.shape
    found = np.zeros((6, most - 1))
    harmonics, sums, products = np.empty(4), np.empty(dim), np.empty((dim, dim))
    for i in range(centres):
        harmonics[:], sums[:], products[:] = 0, 0, 0
        for k in range(most):
            for earlier in range(k):
                cos = 0.0
                for a in range(dim):
                    cos += lags[i, k, a] * lags[i, earlier, a]
                cos /= max(distances[i, k] * distances[i, earlier], 1e-300)
                cos2 = 2 * cos * cos - 1
                cos4 = 2 * cos2 * cos2 - 1
                for order, term in enumerate((cos, cos2, cos4, cos2 * (2 * cos4 - 1))):
                    harmonics[order] += term
            trace = squares = 0.0
            for a in range(dim):
                sums[a] += lags[i, k, a]
                for b in range(a + 1):
                    products[a, b] += lags[i, k, a] * lags[i, k, b]
                    scatter = products[a, b] - sums[a] * sums[b] / (k + 2)  # the centre is one of the cloud
                    trace += scatter * (a == b)
                    squares += scatter**2 * (1 + (a != b))
            if k:
                for order in range(4):
                    found[order, k - 1] += harmonics[order] / (k * (k + 1) / 2)
                lengthwise = squares / max(trace, 1e-100) ** 2
                found[4, k - 1] += lengthwise
                found[5, k - 1] += np.log(1.02 - lengthwise)
    return found / centres


@dataclass(frozen=True)
class Neighbourhoods:
    """For each of the `centres`, the `rows` of its nearest others and their `distances`, in mean spacings."""

    points: Array
    centres: Array
    rows: Array
    distances: Array
    gauge: Gauge

    @classmethod
    def of(cls, points: Array, centres: Array, gauge: Gauge) -> "Neighbourhoods":
        """`points` are in mean spacings. A neighbour that a small pattern lacks is infinitely far."""
        distances, rows = cKDTree(points).query(points[centres], k=max(gauge.ranks) + 1)
        return cls(points, centres, rows[:, 1:], distances[:, 1:], gauge)

    def spacing(self) -> Array:
        """For each rank: quantiles of the root of that neighbour's distance."""
        roots = np.sqrt(self.distances[:, np.array(self.gauge.ranks) - 1] + 1e-3)
        roots[np.isinf(roots)] = np.nan
        if not len(roots):
            return np.full(len(self.gauge.quantiles) * len(self.gauge.ranks), np.nan)
        return quantiles_of(roots, self.gauge).T.ravel()

    def shape(self) -> Array:
        """For the nearest 2, 3, … neighbours: harmonics of the angles between them, and how long their cloud
        is.
        """
        most = max(self.gauge.ranks)
        if len(self.points) <= most or not len(self.centres):
            return np.full(6 * (most - 1), np.nan)
        return _shapes(self.points[self.rows] - self.points[self.centres, None], self.distances).ravel()

    def mark_dependence(self, values: Array) -> Array:
        """A quantity's correlation with its nearest neighbour's, its neighbours' mean, and
        their distances.
        """
        own, others = values[self.centres], np.append(values, np.nan)[self.rows]
        known = np.isfinite(others).sum(axis=1)
        mean = np.nansum(others, axis=1) / np.where(known, known, np.nan)
        bias = 1 / max(len(values) - 1, 1)  # others' marks are drawn without replacement
        found = [
            correlation(own, others[:, 0]) + bias,
            correlation(own, mean) + bias * np.sqrt(others.shape[1]),
        ]
        return np.array(
            [*found, correlation(own, self.distances[:, 0]), correlation(own, self.distances[:, -1])]
        )
