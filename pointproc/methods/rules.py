"""What a learner learns. A rule is a frozen value that holds all that its predictions depend on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns


@dataclass(frozen=True)
class Rule(State, ABC):
    """Scores patterns for each class."""

    @abstractmethod
    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        """Shape (patterns, classes), up to a constant for each row."""

    def describe(self) -> str:
        """What was chosen in training, in a few words."""
        return ""


@dataclass(frozen=True)
class Likelihood(Rule):
    """A rule that gives log-likelihoods, to which the priors are added."""

    @abstractmethod
    def log_likelihood(self, X: Patterns) -> Array:
        """Shape (patterns, classes), up to a constant for each row."""

    def log_posterior(self, X: Patterns, log_priors: Array) -> Array:
        return log_priors + self.log_likelihood(X)
