"""The Bayes rule with the perturbed lattice's own likelihood."""

import functools

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.lattices.counts import count_pmf, poisson_pmf
from pointproc.methods.base import Oracle
from pointproc.methods.costs import cost_matrix, greatest_cost_ratio
from pointproc.methods.oracles.true_bayes import favour_exact_sites, is_atomic
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.lattice import Lattice, as_box
from pointproc.processes.poisson import Poisson
from pointproc.windows import Box, Window

_HOPELESS = np.log(1e-3)


class LatticeBayes(Oracle):
    """Bayes for lattice and Poisson classes in a box, by `Lattice.log_likelihood`.

    A class whose posterior from the count alone is below a thousandth of the best gets probability 0
    unexamined, which costs less than 0.001 of accuracy for each rival class. A pattern that lies exactly
    on the sites of a class of scale 0 goes to such a class.

    Args:
        processes: Each label's `Lattice` or `Poisson` process, or the rate of its Poisson process.
        priors: Class probabilities. By default the shares in the `y` given to `fit`, or else equal.
        costs: Of misclassification. The thousandth is divided by their greatest ratio.
    """

    revision = 2
    tags = Oracle.tags.but(optimality=2)

    def check(self, window: Window) -> None:
        for process in self._truths:
            if not isinstance(process, Lattice | Poisson):
                raise InputError(
                    f"lattice-bayes takes lattice and Poisson classes, not {type(process).__name__}; "
                    "use true-bayes or auto"
                )
            process.check(window)
            process.check_likelihood(window)

    def _log_posterior(self, X: Patterns) -> Array:
        truths = self._truths
        priors = self._log_priors
        by_count = priors + np.column_stack([_log_count_chance(process, X) for process in truths])
        atomic = np.array([is_atomic(process) for process in truths])
        # The count of a class of scale 0 is certain, so it says nothing against the others.
        best = by_count[:, ~atomic].max(axis=1, keepdims=True, initial=-np.inf)
        hopeless = _HOPELESS - np.log(greatest_cost_ratio(cost_matrix(self.costs, self.classes_)))
        alive = (by_count >= best + hopeless) | atomic
        scores = np.where(alive, priors, -np.inf)
        for column, process in enumerate(truths):
            rows = np.flatnonzero(alive[:, column] & (alive.sum(axis=1) > 1))
            if len(rows):
                scores[rows, column] += process.log_likelihood(X[rows])
        scores = favour_exact_sites(scores, truths, X)
        return np.where(np.isfinite(scores).any(axis=1, keepdims=True), scores, by_count)


def _log_count_chance(process: Process, X: Patterns) -> Array:
    if isinstance(process, Lattice) and not process.is_poisson:
        pmf = _lattice_pmf(process, as_box(X.window, "lattice-bayes"))
    else:
        pmf = poisson_pmf(process.mean_count(X.window))
    with np.errstate(divide="ignore"):
        return np.log(np.append(pmf, 0)[np.minimum(X.counts, len(pmf))])


@functools.lru_cache(maxsize=1024)
def _lattice_pmf(process: Lattice, box: Box) -> Array:
    return count_pmf(process._model(box.dim), box, shifts=61)
