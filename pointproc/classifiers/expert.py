"""Learners that `auto` can stack."""

from pointproc._types import Array
from pointproc.classifiers.base import Learner
from pointproc.patterns import Patterns


class Expert(Learner):
    """A learner that gives log-likelihoods, for its training patterns too as if each were held out.

    Attributes:
        held_out_: Shape (training patterns, classes).
    """

    held_out_: Array

    def log_likelihood(self, X: Patterns) -> Array:
        """Shape (patterns, classes), up to a constant for each row."""
        raise NotImplementedError

    def _log_posterior(self, X: Patterns) -> Array:
        return self.log_priors_ + self.log_likelihood(X)
