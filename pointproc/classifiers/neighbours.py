"""k-nearest-neighbour rules on distances between patterns."""

from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._types import Array, Spec
from pointproc.classifiers.base import Learner, Priors
from pointproc.distances.api import Metric, base_metric, distance_matrix, with_count_term
from pointproc.errors import InputError, whole
from pointproc.patterns import Patterns
from pointproc.windows import Window

_MOST_K = 51
_BLOCK = 2**22


def tally(distances: Array, codes: Array, classes: int, ks: Array) -> Array:
    """Each class's share of the vote for every k; shape (rows, len(ks), classes).

    Neighbours tied at the k-th distance share the places left. A class gains a sliver for how near its
    nearest member is, which settles tied votes. Neither depends on the order of the columns.
    """
    ordered = np.sort(distances, axis=1)
    limits = ordered[:, ks - 1]
    depth = int((ordered <= limits[:, -1:]).sum(axis=1).max(initial=1))
    ordered = ordered[:, :depth]
    rows = np.arange(len(distances))[:, None]
    nearest = np.argpartition(distances, depth - 1, axis=1)[:, :depth]
    nearest = nearest[rows, distances[rows, nearest].argsort(axis=1)]
    running = np.zeros((len(distances), depth + 1, classes))
    running[rows, np.arange(1, depth + 1), codes[nearest]] = 1
    running = running.cumsum(axis=1)
    below = (ordered[:, None] < limits[..., None]).sum(axis=2)
    through = (ordered[:, None] <= limits[..., None]).sum(axis=2)
    sure = running[rows, below]
    votes = sure + (running[rows, through] - sure) * ((ks - below) / (through - below))[..., None]
    closest = np.column_stack([distances[:, codes == code].min(axis=1) for code in range(classes)])
    lead = (closest[:, :, None] < closest[:, None]).sum(axis=2)
    return votes / ks[:, None] + 1e-9 * lead[:, None] / classes


class Neighbours(Learner):
    """The commonest label among the k nearest training patterns.

    Args:
        metric: A name that `distance_matrix` knows, or a function of two patterns.
        k: By default the odd number up to 51 with the least leave-one-out error; the largest, in a tie.
        cutoff, order: Options of ``ospa``.
        cost: The option of ``victor-purpura``.
        priors: Votes are weighted by prior / training share.

    Attributes:
        k_: The k in use.
        curve_: Rows of (k, leave-one-out error), if k was cross-validated.
    """

    def __init__(
        self,
        metric: Metric = "hausdorff",
        k: int | None = None,
        cutoff: float | None = None,
        order: float | None = None,
        cost: float | None = None,
        priors: Priors = None,
    ) -> None:
        self.metric = metric
        self.k = k
        self.cutoff = cutoff
        self.order = order
        self.cost = cost
        self.priors = priors

    def base_metric(self, window: Window) -> Spec:
        """The arguments of `distance_matrix` for the distances that `fit` and `predict` accept."""
        if callable(self.metric):
            return {"metric": self.metric}
        return base_metric(
            self.metric, window, {"cutoff": self.cutoff, "order": self.order, "cost": self.cost}
        )

    def check(self, window: Window) -> None:
        self.base_metric(window)
        if self.k is not None:
            whole("k", self.k, least=1)

    def fit(self, X: Patterns, y: ArrayLike, distances: Iterable[Array] | None = None) -> Self:
        """Learn; `distances` may supply the `base_metric` matrix of `X`, in blocks of rows."""
        self.codes_, self.patterns_ = self._start(X, y), X
        self.tilt_ = np.exp(self.log_priors_) * len(X) / np.bincount(self.codes_)
        if self.k is not None:
            if self.k > len(X):
                raise InputError(f"k is {self.k}, but there are only {len(X)} training patterns")
            self.k_ = int(self.k)
            return self
        ks = np.arange(1, min(_MOST_K, len(X) - 1) + 1, 2)
        errors = np.zeros(len(ks))
        for rows, block in self._blocks(X, distances):
            block[np.arange(len(rows)), rows] = np.inf
            guesses = (tally(block, self.codes_, len(self.classes_), ks) * self.tilt_).argmax(axis=2)
            errors += self.tilt_[self.codes_[rows]] @ (guesses != self.codes_[rows, None])
        self.curve_ = np.column_stack([ks, (errors / len(X)).round(12)])
        self.k_ = int(ks[::-1][self.curve_[::-1, 1].argmin()])
        return self

    def predict(self, X: Patterns, distances: Iterable[Array] | None = None) -> Array:
        """Label; `distances` may supply the `base_metric` matrix from `X` to the training patterns."""
        best = self._log_posterior(self._checked(X), distances).argmax(axis=1)
        return self.classes_[best]

    def _log_posterior(self, X: Patterns, distances: Iterable[Array] | None = None) -> Array:
        votes = np.empty((len(X), len(self.classes_)))
        for rows, block in self._blocks(X, distances):
            votes[rows] = tally(block, self.codes_, len(self.classes_), np.array([self.k_]))[:, 0]
        with np.errstate(divide="ignore"):
            return np.log(votes * self.tilt_)

    def _blocks(self, X: Patterns, distances: Iterable[Array] | None) -> Iterator[tuple[Array, Array]]:
        """Row numbers and a fresh block of this rule's distances, so the matrix is never held whole."""
        done, counts = 0, self.patterns_.counts
        for block in self._compute(X) if distances is None else distances:
            for part in np.array_split(block, 1 + 8 * block.size // _BLOCK):
                rows = np.arange(done, done := done + len(part))
                yield rows, with_count_term(self.metric, np.array(part), X.counts[rows], counts, X.window)
        if done != len(X):
            raise InputError(f"distances has {done} rows, but there are {len(X)} patterns")

    def _compute(self, X: Patterns) -> Iterator[Array]:
        options, step = self.base_metric(X.window), max(1, _BLOCK // len(self.patterns_))
        if X is self.patterns_ and len(X) <= step:
            yield distance_matrix(X, **options)
            return
        for start in range(0, len(X), step):
            yield distance_matrix(X[start : start + step], self.patterns_, **options)
