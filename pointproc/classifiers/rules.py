"""What a learner learns. A rule is a frozen value that holds all that its predictions depend on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pointproc._types import Array
from pointproc.patterns import Patterns


@dataclass(frozen=True)
class State:
    """A value that a model file can hold, known there by its class's name and `version`.

    Its fields hold arrays, numbers, text, tuples, mappings, windows, patterns, distances and other states.
    They include every constant that its methods use, so that tuning a learner cannot alter a saved model.
    To change what the fields mean, raise `version` and keep the old class in ``storage/models/earlier``.
    """

    version: ClassVar[int] = 1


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


@dataclass(frozen=True)
class Training:
    """Labelled patterns. `codes` are positions among the sorted `classes`."""

    patterns: Patterns
    codes: Array
    classes: Array
    log_priors: Array


@dataclass(frozen=True)
class Expert:
    """A rule that `auto` can stack, with its log-likelihoods for each training pattern as if held out."""

    rule: Likelihood
    held_out: Array
