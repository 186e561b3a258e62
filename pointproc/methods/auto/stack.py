"""A stack: the weighted sum of some heads' scores."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.features.feature_set import FeatureSet, FeatureValues
from pointproc.features.standardising import Standardiser
from pointproc.methods.rules import Likelihood
from pointproc.methods.training import Training
from pointproc.patterns import Patterns

MARKS_PRIOR = 8.0  # the prior weight of a head on marks: whoever gave them had reason to
_LEAST_WITHIN = 0.02  # of the whole variance: keeps scores finite where the classes are wholly apart


@dataclass(frozen=True)
class Head(State, ABC):
    """A small model on some of the features."""

    @property
    def families(self) -> tuple[str, ...]:
        """The measures that it reads."""
        return ()

    @abstractmethod
    def scores(self, values: FeatureValues) -> Array:
        """Shape (patterns, classes): log-likelihoods up to a constant for each row, or a multiple of them."""


@dataclass(frozen=True)
class FeatureHead(Head):
    """One that reads standardised features."""

    standardiser: Standardiser

    @property
    def families(self) -> tuple[str, ...]:
        return self.standardiser.families


@dataclass(frozen=True)
class Candidate:
    """A head that a stack might use.

    Attributes:
        held_out: Its scores for each training pattern, had that been held out.
        words: What it looks at, for people.
        is_likelihood: Whether they are log-likelihoods, whose weight should be 1 unless they prove unfit.
        prior: Otherwise, how many times as likely as a head on one narrow family it is to be of use.
        overdispersed: Whether it found that a class's patterns vary more than Poisson ones do.
        favoured: Whether it is far likelier to be of use if some head found that.
    """

    head: Head
    held_out: Array
    words: str = ""
    is_likelihood: bool = False
    prior: float = 1.0
    overdispersed: bool = False
    favoured: bool = False


def within_class_spread(scores: Array, training: Training) -> float:
    """The standard deviation of the scores' contrasts within a class; never 0."""
    contrasts = scores - scores.mean(axis=1, keepdims=True)
    indicators = training.indicators
    means = indicators.T @ contrasts / indicators.sum(axis=0)[:, None]
    within = np.mean((contrasts - means[training.codes]) ** 2)
    return float(np.sqrt(within + _LEAST_WITHIN * np.mean(contrasts**2) + 1e-200))


@dataclass(frozen=True)
class Stack(Likelihood):
    """`words` says what the heads that matter look at."""

    revision = 2

    feature_set: FeatureSet
    classes: int
    heads: Mapping[str, Head]
    weights: Mapping[str, float]
    words: str = ""

    @classmethod
    def of(
        cls,
        feature_set: FeatureSet,
        classes: int,
        heads: Mapping[str, Head],
        weights: Mapping[str, float] | None = None,
        words: str = "",
    ) -> Stack:
        """It keeps only the measures that the heads read. Their weights are by default 1."""
        read = {family for head in heads.values() for family in head.families}
        return cls(feature_set.only(read), classes, heads, weights or dict.fromkeys(heads, 1.0), words)

    def log_likelihood(self, X: Patterns) -> Array:
        total = np.zeros((len(X), self.classes))
        if len(X):
            values = FeatureValues(self.feature_set, X)
            for name, head in self.heads.items():
                total += self.weights[name] * head.scores(values)
        return total

    def describe(self) -> str:
        return self.words
