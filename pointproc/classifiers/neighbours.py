"""k-nearest-neighbour rules on distances between patterns."""

from collections.abc import Callable, Iterable, Iterator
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
_COST_FACTORS = (1 / 16, 1 / 4, 1, 4)  # of Victor and Purpura's default cost

Supplier = Callable[[Spec], Iterable[Array]]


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
        cost: The option of ``victor-purpura``; by default chosen with k, among 1.25 to 80 / diameter.
        priors: Votes are weighted by prior / training share.

    Attributes:
        k_: The k in use.
        metric_: The distance in use, less any count term, with its options.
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

    def base_metrics(self, window: Window) -> list[Spec]:
        """The arguments of `distance_matrix` for each matrix that `fit` chooses among."""
        if callable(self.metric):
            return [{"metric": self.metric}]
        base = base_metric(
            self.metric, window, {"cutoff": self.cutoff, "order": self.order, "cost": self.cost}
        )
        if "cost" in base and self.cost is None:
            return [{**base, "cost": base["cost"] * factor} for factor in _COST_FACTORS]
        return [base]

    def check(self, window: Window) -> None:
        self.base_metrics(window)
        if self.k is not None:
            whole("k", self.k, least=1)

    def fit(self, X: Patterns, y: ArrayLike, distances: Supplier | None = None) -> Self:
        """Learn. `distances` may supply each of the `base_metrics` matrices of `X`, in blocks of rows."""
        self.codes_, self.patterns_ = self._start(X, y), X
        self.tilt_ = np.exp(self.log_priors_) * len(X) / np.bincount(self.codes_)
        if (self.k or 0) > len(X):
            raise InputError(f"k is {self.k}, but there are only {len(X)} training patterns")
        metrics = self.base_metrics(X.window)
        ks = np.arange(1, min(_MOST_K, len(X) - 1) + 1, 2) if self.k is None else np.array([int(self.k)])
        errors = np.zeros((len(metrics), len(ks)))
        if errors.size > 1:
            errors[:] = [
                self._leave_one_out(metric, np.minimum(ks, len(X) - 1), distances) for metric in metrics
            ]
            self.curve_ = np.column_stack([ks, errors.min(axis=0)])
        chosen, from_last = np.unravel_index(errors[:, ::-1].argmin(), errors.shape)
        self.metric_, self.k_ = metrics[chosen], int(ks[::-1][from_last])
        return self

    def _leave_one_out(self, metric: Spec, ks: Array, distances: Supplier | None) -> Array:
        errors = np.zeros(len(ks))
        for rows, block in self._blocks(self.patterns_, metric, distances):
            block[np.arange(len(rows)), rows] = np.inf
            guesses = (tally(block, self.codes_, len(self.classes_), ks) * self.tilt_).argmax(axis=2)
            errors += self.tilt_[self.codes_[rows]] @ (guesses != self.codes_[rows, None])
        return (errors / len(self.codes_)).round(12)

    def predict(self, X: Patterns, distances: Supplier | None = None) -> Array:
        """Label. `distances` may supply the matrix from `X` to the training patterns, as for `fit`."""
        best = self._log_posterior(self._checked(X), distances).argmax(axis=1)
        return self.classes_[best]

    def _log_posterior(self, X: Patterns, distances: Supplier | None = None) -> Array:
        votes = np.empty((len(X), len(self.classes_)))
        for rows, block in self._blocks(X, self.metric_, distances):
            votes[rows] = tally(block, self.codes_, len(self.classes_), np.array([self.k_]))[:, 0]
        with np.errstate(divide="ignore"):
            return np.log(votes * self.tilt_)

    def _blocks(self, X: Patterns, metric: Spec, distances: Supplier | None) -> Iterator[tuple[Array, Array]]:
        """Row numbers and a fresh block of this rule's distances, so the matrix is never held whole."""
        done, counts = 0, self.patterns_.counts
        for block in self._compute(X, metric) if distances is None else distances(metric):
            for part in np.array_split(block, 1 + 8 * block.size // _BLOCK):
                rows = np.arange(done, done := done + len(part))
                yield rows, with_count_term(self.metric, np.array(part), X.counts[rows], counts, X.window)
        if done != len(X):
            raise InputError(f"distances gave {done} rows, but there are {len(X)} patterns")

    def _compute(self, X: Patterns, metric: Spec) -> Iterator[Array]:
        step = max(1, _BLOCK // len(self.patterns_))
        if X is self.patterns_ and len(X) <= step:
            yield distance_matrix(X, **metric)
            return
        for start in range(0, len(X), step):
            yield distance_matrix(X[start : start + step], self.patterns_, **metric)
