"""The rules in models of format 1, each made from the attributes that its learner saved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import xlogy

from pointproc._support.types import Array
from pointproc.distances.base import Distance
from pointproc.distances.count_terms import with_count_term
from pointproc.intensity.api import class_field
from pointproc.intensity.grid import GridLimits
from pointproc.methods.rules import Likelihood, Rule
from pointproc.patterns import Patterns
from pointproc.storage.models.earlier.features_1 import interaction_features
from pointproc.windows import Region, Sphere

GRID_LIMITS = GridLimits(nodes=2**19, along=1024)
_ROWS = 256  # patterns whose distances are held at a time


def _euclidean(X: Patterns) -> Region | Sphere:
    assert isinstance(X.window, Region | Sphere)
    return X.window


def _count_in(X: Patterns, cell_of_point: Array, cells: int) -> Array:
    return np.bincount(X.owners * cells + cell_of_point, minlength=len(X) * cells).reshape(len(X), cells)


def _binned(X: Patterns, bins: int | None) -> Array:
    window = _euclidean(X)
    per_axis = int(bins or {1: 20, 2: 8, 3: 4}.get(window.dim, 2))
    shares = (window.embed(X.points) - window.low) / (window.high - window.low)
    places = np.ceil(shares * per_axis).astype(np.int64) - 1
    cell = np.asarray(np.ravel_multi_index(tuple(places.T), (per_axis,) * places.shape[1], mode="clip"))
    counts = _count_in(X, cell, per_axis ** places.shape[1])
    return counts.cumsum(axis=1) if window.dim == 1 else counts


@dataclass(frozen=True)
class Count1(Likelihood):
    means: Array
    variances: Array

    def log_likelihood(self, X: Patterns) -> Array:
        misfit = np.sqrt(X.counts + 0.375)[:, None] - self.means
        return -0.5 * (misfit**2 / self.variances + np.log(self.variances))


@dataclass(frozen=True)
class NaiveBayes1(Likelihood):
    bins: int | None
    means: Array
    variances: Array

    def log_likelihood(self, X: Patterns) -> Array:
        features, scores = _binned(X, self.bins), np.empty((len(X), len(self.means)))
        for code, variance in enumerate(self.variances):
            scores[:, code] = ((features - self.means[code]) ** 2 / variance + np.log(variance)).sum(axis=1)
        return -0.5 * scores


@dataclass(frozen=True)
class RandomForest1(Rule):
    bins: int | None
    roots: Array
    children: Array
    splits: Array
    thresholds: Array
    shares: Array
    tilt: Array

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        features, votes = _binned(X, self.bins), np.zeros((len(X), len(self.tilt)))
        for root in self.roots:
            nodes = np.full(len(X), root)
            while len(rows := np.flatnonzero(self.children[nodes, 0] >= 0)):
                right = features[rows, self.splits[nodes[rows]]] > self.thresholds[nodes[rows]]
                nodes[rows] = self.children[nodes[rows], right.astype(int)]
            votes += self.shares[nodes]
        with np.errstate(divide="ignore"):
            return np.log(votes) + self.tilt


@dataclass(frozen=True)
class KernelBayes1(Likelihood):
    patterns: Patterns
    codes: Array
    kernel: str
    sigma: Array
    curve: Array | None

    def log_likelihood(self, X: Patterns) -> Array:
        scores = np.empty((len(X), len(self.sigma)))
        for sigma in np.unique(self.sigma):
            field = class_field(self.patterns, self.codes, float(sigma), self.kernel, GRID_LIMITS)
            intensities = field.sums(X.points) / field.mass(X.points)[:, None]
            found = X.sum_by_pattern(np.log(np.maximum(intensities, 1e-6 / X.window.volume))) - field.totals()
            scores[:, self.sigma == sigma] = found[:, self.sigma == sigma]
        return scores


@dataclass(frozen=True)
class Neighbours1(Rule):
    patterns: Patterns
    codes: Array
    metric: str
    base: Distance
    tilt: Array
    k: int
    curve: Array | None

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        votes = np.empty((len(X), len(self.tilt)))
        for start in range(0, len(X), _ROWS):
            some = X[start : start + _ROWS]
            base = self.base.matrix(some, self.patterns)
            distances = with_count_term(self.metric, base, some.counts, self.patterns.counts, X.window)
            votes[start : start + _ROWS] = self._votes(distances)
        with np.errstate(divide="ignore"):
            return np.log(votes * self.tilt)

    def _votes(self, distances: Array) -> Array:
        """Ties at the k-th distance share the places left; the nearest member's class gains a sliver."""
        members = np.eye(len(self.tilt))[self.codes]
        limit = np.sort(distances, axis=1)[:, self.k - 1, None]
        sure, tied = (distances < limit) @ members, (distances == limit) @ members
        left = (self.k - sure.sum(axis=1, keepdims=True)) / tied.sum(axis=1, keepdims=True)
        closest = np.column_stack([distances[:, member > 0].min(axis=1) for member in members.T])
        lead = (closest[:, :, None] < closest[:, None]).sum(axis=2)
        return (sure + tied * left) / self.k + 1e-9 * lead / len(self.tilt)


@dataclass(frozen=True)
class PointNeighbours1(Rule):
    points: Array
    codes: Array
    tilt: Array
    k: int

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        known, asked = _euclidean(X).embed(self.points), _euclidean(X).embed(X.points)
        radii = (1 + 1e-12) * cKDTree(known).query(asked, k=[self.k])[0][:, 0]
        votes = np.empty((len(asked), len(self.tilt)))
        for code in range(len(self.tilt)):
            votes[:, code] = cKDTree(known[self.codes == code]).query_ball_point(
                asked, radii, return_length=True
            )
        with np.errstate(divide="ignore"):
            return np.log(votes) + self.tilt


@dataclass(frozen=True)
class Shape1(Likelihood):
    centres: Array
    log_ratios: Array

    def log_likelihood(self, X: Patterns) -> Array:
        if isinstance(X.window, Region | Sphere):
            nearest = cKDTree(X.window.embed(self.centres)).query(X.window.embed(X.points))[1]
        else:
            parts = np.array_split(X.points, 1 + len(X.points) // 4000)
            nearest = np.concatenate([X.window.pairwise(part, self.centres).argmin(axis=1) for part in parts])
        return _count_in(X, nearest, len(self.centres)).astype(float) @ self.log_ratios.T


@dataclass(frozen=True)
class IntensityRatio1(Shape1):
    means: Array

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        return super().log_posterior(X, log_priors) + xlogy(X.counts[:, None], self.means) - self.means


@dataclass(frozen=True)
class Summaries1(Likelihood):
    usual_count: float
    slopes: Array
    intercepts: Array

    def log_likelihood(self, X: Patterns) -> Array:
        return interaction_features(X, _euclidean(X), self.usual_count) @ self.slopes + self.intercepts


@dataclass(frozen=True)
class Auto1(Rule):
    weights: Mapping[str, float]
    experts: Mapping[str, Any]

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        terms = (weight * self.experts[name].log_likelihood(X) for name, weight in self.weights.items())
        return sum(terms, np.tile(log_priors, (len(X), 1)))
