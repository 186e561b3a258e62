"""The Bayes rule with each class's own likelihood."""

import numpy as np

from pointproc._support.errors import located
from pointproc._support.types import Array
from pointproc.methods.base import Oracle
from pointproc.patterns import Patterns
from pointproc.processes.base import Process, first_likelihood_caveat
from pointproc.processes.lattice import Lattice
from pointproc.processes.mixtures import require_all_or_none_typed
from pointproc.windows import Window


def _log_likelihood(process: Process, X: Patterns) -> Array:
    if not X.own_windows or process.is_poisson:
        return process.log_likelihood(X)
    alone = (X[i : i + 1] for i in range(len(X)))
    return np.array(
        [process.log_likelihood(Patterns(x.points, x.offsets, x.windows[0], x.marks))[0] for x in alone]
    )


class TrueBayes(Oracle):
    """The best possible rule, for any mix of processes that have a likelihood.

    A pattern that lies exactly on the sites of a lattice of scale 0 goes to such a class.
    """

    tags = Oracle.tags.but(own_windows=True, optimality=3)

    def check(self, window: Window) -> None:
        for label, process in zip(self.classes_, self._truths, strict=True):
            with located(f"class {label}"):
                process.check(window)
                process.check_likelihood(window)
        require_all_or_none_typed(self._truths)

    def approximation(self, window: Window) -> str:
        return first_likelihood_caveat(self._truths, window)

    def _log_posterior(self, X: Patterns) -> Array:
        scores = self._log_priors + np.transpose([_log_likelihood(process, X) for process in self._truths])
        return favour_exact_sites(scores, self._truths, X)


def is_atomic(process: Process) -> bool:
    """Whether its likelihood is a probability, and not a density."""
    return isinstance(process, Lattice) and process.scale == 0


def favour_exact_sites(scores: Array, processes: list[Process], X: Patterns) -> Array:
    """Any probability outweighs any density."""
    atomic = np.array([is_atomic(process) for process in processes])
    on_sites = np.isfinite(scores[:, atomic]).any(axis=1) & (X.counts > 0)
    return np.where(on_sites[:, None] & ~atomic, -np.inf, scores)
