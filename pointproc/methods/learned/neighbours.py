"""k-nearest-neighbour rules on distances between patterns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, whole
from pointproc._support.types import Array
from pointproc.distances.api import Metric, base_name, distance_matrix
from pointproc.distances.base import Distance
from pointproc.distances.count_terms import with_count_term
from pointproc.methods.base import Learner
from pointproc.methods.costs import Costs
from pointproc.methods.labels import Priors
from pointproc.methods.learned.voting import Ranking
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training
from pointproc.patterns import Patterns, as_patterns
from pointproc.preparation.steps import Preparation
from pointproc.sharing import shared
from pointproc.windows import Window

_MOST_K = 51  # that is tried; the error changes little beyond it
_BLOCK = 2**22  # distances that are held at a time
_COST_FACTORS = (1 / 16, 1 / 4, 1, 4)  # of Victor and Purpura's default cost

Base = Distance | Callable[[Array, Array], float]
Supplier = Callable[[Distance], Iterable[Array]]  # gives a stored matrix, in blocks of rows


@shared
def _ranked(
    base: Array, metric: str, counts: Array, others: Array, window: Window, left_out: Array | None
) -> Ranking:
    """A block of `metric`. The entries of the mask `left_out` are put last in their rows."""
    block = with_count_term(metric, np.array(base), counts, others, window)
    if left_out is not None:
        block[left_out] = np.inf
    return Ranking.of(block)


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
        for rows, ranking in self._rankings(X, distances):
            votes[rows] = ranking.tally(self.codes, len(self.tilt), np.array([self.k]))[:, 0]
        with np.errstate(divide="ignore"):
            return np.log(votes * self.tilt)

    def describe(self) -> str:
        return f"k = {self.k}"

    def held_out_errors(self, ks: Array, groups: Array, distances: Supplier | None) -> Array:
        """The error rate on its own patterns for each k, when no pattern of the same group may vote."""
        errors = np.zeros(len(ks))
        for rows, ranking in self._rankings(self.patterns, distances, groups):
            guesses = (ranking.tally(self.codes, len(self.tilt), ks) * self.tilt).argmax(axis=2)
            errors += self.tilt[self.codes[rows]] @ (guesses != self.codes[rows, None])
        return (errors / len(self.codes)).round(12)

    def _rankings(
        self, X: Patterns, distances: Supplier | None, groups: Array | None = None
    ) -> Iterator[tuple[Array, Ranking]]:
        """Row numbers and their neighbours in order, a block at a time, so the matrix is never held whole."""
        supplied = distances(self.base) if distances and isinstance(self.base, Distance) else self._compute(X)
        name = self.metric if isinstance(self.metric, str) else ""
        done = 0
        for block in supplied:
            for part in np.array_split(block, 1 + 8 * block.size // _BLOCK):
                rows = done + np.arange(len(part))
                left_out = None if groups is None else groups[rows, None] == groups
                yield rows, _ranked(part, name, X.counts[rows], self.patterns.counts, X.window, left_out)
                done += len(part)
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
        k: By default the odd number up to 51 with the least error when each pattern is left out in turn, or
            each subject if `fit` is given `groups`; the largest, in a tie.
        cutoff, order: Options of ``ospa``.
        cost: The option of ``victor-purpura``; by default chosen with k, among 1.25 to 80 / diameter.
        type_cost: For those two, what it costs to match points of different types.
        priors: Votes are weighted by prior / training share.
        costs: Of misclassification; the votes' shares stand for probabilities.

    Attributes:
        k_: The k in use.
        metric_: The distance in use, less any count term, with its options.
        curve_: Rows of (k, held-out error), if k was cross-validated.
    """

    tags = Learner.tags.but(needs_distances=True)

    def __init__(
        self,
        metric: Metric = "hausdorff",
        k: int | None = None,
        cutoff: float | None = None,
        order: float | None = None,
        cost: float | None = None,
        priors: Priors = None,
        type_cost: float | None = None,
        costs: Costs = None,
    ) -> None:
        self.metric = metric
        self.k = k
        self.cutoff = cutoff
        self.order = order
        self.cost = cost
        self.priors = priors
        self.type_cost = type_cost
        self.costs = costs

    @property
    def _name(self) -> str:
        return f"knn-{self.metric}" if isinstance(self.metric, str) else "k-NN"

    def candidates(self, window: Window) -> list[Base]:
        """The costly distances that `fit` chooses among."""
        if callable(self.metric):
            return [self.metric]
        name = base_name(self.metric)
        given = {"cutoff": self.cutoff, "order": self.order, "cost": self.cost}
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

    def check_training_size(self, patterns: int) -> None:
        if (self.k or 0) > patterns:
            raise InputError(f"k is {self.k}, but there are only {patterns} training patterns")

    def fit(  # type: ignore[override]
        self, X: Patterns, y: ArrayLike, distances: Supplier | None = None, *, groups: ArrayLike | None = None
    ) -> Self:
        """Learn. `distances` may supply the matrix of `X` for each of the `candidates`."""
        if as_patterns(X).covariates:
            return super().fit(X, y, groups=groups)
        training = self._training(X, y, groups)
        return self._keep(self.learn(training, distances), training, Preparation())

    def learn(self, training: Training, distances: Supplier | None = None) -> Rule:
        X = training.patterns
        codes = training.codes
        self.check_training_size(len(X))
        groups = training.splitter.inner_groups
        voters = len(X) - np.bincount(groups).max()
        tilt = np.exp(training.log_priors) * len(X) / np.bincount(codes)
        ks = np.arange(1, min(_MOST_K, voters) + 1, 2) if self.k is None else np.array([int(self.k)])
        votes = [NeighbourVote(X, codes, self.metric, b, tilt, int(ks[0])) for b in self.candidates(X.window)]
        if len(votes) == len(ks) == 1:
            return votes[0]
        errors = np.array([vote.held_out_errors(np.minimum(ks, voters), groups, distances) for vote in votes])
        chosen, from_last = np.unravel_index(errors[:, ::-1].argmin(), errors.shape)
        curve = np.column_stack([ks, errors.min(axis=0)])
        return replace(votes[chosen], k=int(ks[::-1][from_last]), curve=curve)

    def predict(self, X: Patterns, distances: Supplier | None = None) -> Array:
        """Label. `distances` may supply the matrix from `X` to the training patterns, as for `fit`."""
        if distances is None or not isinstance(self.rule_, NeighbourVote):
            return super().predict(X)
        scores = self.rule_.log_posterior(self._checked(X), self.log_priors_, distances)
        return self._labels(scores)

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
