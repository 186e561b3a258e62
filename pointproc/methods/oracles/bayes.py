"""Poisson Bayes rules that know each class's true intensity."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import xlogy

from pointproc._support.types import Array
from pointproc.methods.base import Oracle
from pointproc.methods.cells import cell_count, cell_counts, cell_of
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors
from pointproc.patterns import Patterns
from pointproc.processes.base import TYPE, Process
from pointproc.windows import Window


class PoissonOracle(Oracle):
    """A rule for processes whose intensity is known."""

    def check(self, window: Window) -> None:
        self._means(window)

    def _means(self, window: Window) -> Array:
        return np.array([process.mean_count(window) for process in self._truths])

    def _means_of(self, X: Patterns) -> Array:
        """Shape (patterns, classes)."""
        return np.transpose([process.mean_counts(X) for process in self._truths])

    def _log_typed_intensities(self, X: Patterns) -> Array:
        """At each point, that of its own type if the classes and the points have types."""
        by_type = TYPE in X.named_marks and any(process.types for process in self._truths)
        return np.transpose([process.log_intensities(X, by_type) for process in self._truths])

    def _log_intensities(self, points: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log([process.intensity_at(points) for process in self._truths]).T


class Bayes(PoissonOracle):
    """log p − Λ(S) + Σ log λ(ξ): the best possible rule for Poisson classes."""

    tags = Oracle.tags.but(own_windows=True, optimality=1)

    def _log_posterior(self, X: Patterns) -> Array:
        return self._log_priors - self._means_of(X) + X.sum_by_pattern(self._log_typed_intensities(X))


class BayesCount(PoissonOracle):
    """log p − Λ(S) + N log Λ(S): the best rule that sees only the number of points."""

    tags = Oracle.tags.but(own_windows=True)

    def _log_posterior(self, X: Patterns) -> Array:
        means = self._means_of(X)
        return self._log_priors - means + xlogy(X.counts[:, None], means)


class BayesQuadrat(PoissonOracle):
    """The best rule that sees only the counts in a grid of `bins` cells along each axis."""

    def __init__(
        self,
        processes: Mapping[Any, Process | float] | None = None,
        priors: Priors = None,
        bins: int = 4,
        costs: Costs = None,
    ) -> None:
        super().__init__(processes, priors, costs)
        self.bins = bins

    def check(self, window: Window) -> None:
        super().check(window)
        cell_count(window, self.bins)

    def _log_posterior(self, X: Patterns) -> Array:
        counts = cell_counts(X, self.bins)
        nodes, weights = X.window.quadrature(max(2**15, 64 * counts.shape[1]))
        cells = cell_of(nodes, X.window, self.bins)
        scores = []
        for process, mean in zip(self._truths, self._means(X.window), strict=True):
            shares = np.bincount(cells, weights * process.intensity_at(nodes), counts.shape[1])
            expected = mean * shares / max(shares.sum(), 1e-300)
            scores.append(counts @ np.log(np.maximum(expected, 1e-300)) - mean)
        return self._log_priors + np.transpose(scores)
