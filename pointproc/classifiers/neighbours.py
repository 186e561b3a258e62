"""k-nearest-neighbour rules on distances between patterns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.classifiers.labels import Priors
from pointproc.classifiers.rules import Rule
from pointproc.classifiers.training import Training
from pointproc.distances.api import Metric, base_name, distance_matrix
from pointproc.distances.base import Distance
from pointproc.distances.count_terms import with_count_term
from pointproc.errors import InputError, whole
from pointproc.patterns import Patterns
from pointproc.windows import Window

_MOST_K = 51
_BLOCK = 2**22
_COST_FACTORS = (1 / 16, 1 / 4, 1, 4)  # of Victor and Purpura's default cost

Base = Distance | Callable[[Array, Array], float]
Supplier = Callable[[Distance], Iterable[Array]]  # gives a stored matrix, in blocks of rows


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


@dataclass(frozen=True)
class NeighbourVote(Rule):
    """The training patterns, which vote.

    Attributes:
        metric: The distance's name, with any count term.
        base: Its costly part.
        tilt: The weight of each class's votes: prior over training share.
    """

    patterns: Patterns
    codes: Array
    metric: Metric
    base: Base
    tilt: Array
    k: int
    curve: Array | None = None

    def log_posterior(self, X: Patterns, log_priors: Array, distances: Supplier | None = None) -> Array:
        votes = np.empty((len(X), len(self.tilt)))
        for rows, block in self._blocks(X, distances):
            votes[rows] = tally(block, self.codes, len(self.tilt), np.array([self.k]))[:, 0]
        with np.errstate(divide="ignore"):
            return np.log(votes * self.tilt)

    def describe(self) -> str:
        return f"k = {self.k}"

    def leave_one_out(self, ks: Array, distances: Supplier | None) -> Array:
        """The error rate on its own patterns for each k."""
        errors = np.zeros(len(ks))
        for rows, block in self._blocks(self.patterns, distances):
            block[np.arange(len(rows)), rows] = np.inf
            guesses = (tally(block, self.codes, len(self.tilt), ks) * self.tilt).argmax(axis=2)
            errors += self.tilt[self.codes[rows]] @ (guesses != self.codes[rows, None])
        return (errors / len(self.codes)).round(12)

    def _blocks(self, X: Patterns, distances: Supplier | None) -> Iterator[tuple[Array, Array]]:
        """Row numbers and a fresh block of this rule's distances, so the matrix is never held whole."""
        supplied = distances(self.base) if distances and isinstance(self.base, Distance) else self._compute(X)
        done, counts = 0, self.patterns.counts
        for block in supplied:
            for part in np.array_split(block, 1 + 8 * block.size // _BLOCK):
                rows = done + np.arange(len(part))
                done += len(part)
                yield rows, with_count_term(self.metric, np.array(part), X.counts[rows], counts, X.window)
        if done != len(X):
            raise InputError(f"distances gave {done} rows, but there are {len(X)} patterns")

    def _compute(self, X: Patterns) -> Iterator[Array]:
        step = max(1, _BLOCK // len(self.patterns))
        if X is self.patterns and len(X) <= step:
            yield self._matrix(X, None)
            return
        for start in range(0, len(X), step):
            yield self._matrix(X[start : start + step], self.patterns)

    def _matrix(self, X: Patterns, other: Patterns | None) -> Array:
        if isinstance(self.base, Distance):
            return self.base.matrix(X, other)
        return distance_matrix(X, other, self.base)


class Neighbours(Learner):
    """The commonest label among the k nearest training patterns.

    Args:
        metric: A name that `distance_matrix` knows, or a function of two patterns.
        k: By default the odd number up to 51 with the least leave-one-out error; the largest, in a tie.
        cutoff, order: Options of ``ospa``.
        cost: The option of ``victor-purpura``; by default chosen with k, among 1.25 to 80 / diameter.
        type_cost: For those two, what it costs to match points of different types.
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
        type_cost: float | None = None,
    ) -> None:
        self.metric = metric
        self.k = k
        self.cutoff = cutoff
        self.order = order
        self.cost = cost
        self.priors = priors
        self.type_cost = type_cost

    @property
    def _name(self) -> str:
        return f"knn-{self.metric}" if isinstance(self.metric, str) else "k-NN"

    def candidates(self, window: Window) -> list[Base]:
        """The costly distances that `fit` chooses among."""
        if callable(self.metric):
            return [self.metric]
        name, given = base_name(self.metric), {"cutoff": self.cutoff, "order": self.order, "cost": self.cost}
        given["type_cost"] = self.type_cost
        base = Distance.of(name, window, given)
        if "cost" not in base.options or self.cost is not None:
            return [base]
        costs = [base.options["cost"] * factor for factor in _COST_FACTORS]
        return [Distance.of(name, window, given | {"cost": cost}) for cost in costs]

    def check(self, window: Window) -> None:
        self.candidates(window)
        if self.k is not None:
            whole("k", self.k, least=1)

    def fit(
        self, X: Patterns, y: ArrayLike, distances: Supplier | None = None, *, groups: ArrayLike | None = None
    ) -> Self:
        """Learn. `distances` may supply the matrix of `X` for each of the `candidates`."""
        training = self._training(X, y, groups)
        return self._keep(self.learn(training, distances), training)

    def learn(self, training: Training, distances: Supplier | None = None) -> Rule:
        X, codes = training.patterns, training.codes
        if (self.k or 0) > len(X):
            raise InputError(f"k is {self.k}, but there are only {len(X)} training patterns")
        tilt = np.exp(training.log_priors) * len(X) / np.bincount(codes)
        ks = np.arange(1, min(_MOST_K, len(X) - 1) + 1, 2) if self.k is None else np.array([int(self.k)])
        votes = [NeighbourVote(X, codes, self.metric, b, tilt, int(ks[0])) for b in self.candidates(X.window)]
        if len(votes) == len(ks) == 1:
            return votes[0]
        errors = np.array([vote.leave_one_out(np.minimum(ks, len(X) - 1), distances) for vote in votes])
        chosen, from_last = np.unravel_index(errors[:, ::-1].argmin(), errors.shape)
        curve = np.column_stack([ks, errors.min(axis=0)])
        return replace(votes[chosen], k=int(ks[::-1][from_last]), curve=curve)

    def predict(self, X: Patterns, distances: Supplier | None = None) -> Array:
        """Label. `distances` may supply the matrix from `X` to the training patterns, as for `fit`."""
        if distances is None or not isinstance(self.rule_, NeighbourVote):
            return super().predict(X)
        scores = self.rule_.log_posterior(self._checked(X), self.log_priors_, distances)
        return self.classes_[scores.argmax(axis=1)]

    @property
    def k_(self) -> int:
        return self._learned("k")

    @property
    def curve_(self) -> Array:
        return self._learned("curve")

    @property
    def metric_(self) -> dict[str, Any]:
        base = self._learned("base")
        return {"metric": base.name, **base.options} if isinstance(base, Distance) else {"metric": base}
