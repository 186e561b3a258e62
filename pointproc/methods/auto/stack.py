"""A weighted sum of rules that look through one lens."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.methods.auto.lens import Lens, View
from pointproc.methods.rules import Likelihood
from pointproc.patterns import Patterns

OF_MARKS = 8.0  # the breadth of an expert on marks: whoever gave them had reason to


@dataclass(frozen=True)
class Member(State, ABC):
    """One rule of a stack."""

    @abstractmethod
    def scores(self, view: View) -> Array:
        """Shape (patterns, classes): log-likelihoods up to a constant for each row, or a multiple of them."""


@dataclass(frozen=True)
class Expert:
    """A candidate for a stack.

    Attributes:
        words: What it looks at, for people.
        held_out: Its scores for each training pattern, had that been held out.
        trusted: Whether they are log-likelihoods that should have a weight of 1, unless they prove unfit.
        breadth: Otherwise, how many times as likely as a narrow expert it is to be of use.
    """

    words: str
    member: Member
    held_out: Array
    trusted: bool = False
    breadth: float = 1.0


@dataclass(frozen=True)
class Stack(Likelihood):
    """`words` says what the members that matter look at."""

    lens: Lens
    classes: int
    members: Mapping[str, Member]
    weights: Mapping[str, float]
    words: str = ""

    @classmethod
    def summing(cls, lens: Lens, classes: int, members: Mapping[str, Member]) -> "Stack":
        """The plain sum of log-likelihoods."""
        return cls(lens, classes, members, dict.fromkeys(members, 1.0))

    def log_likelihood(self, X: Patterns) -> Array:
        view, total = View(self.lens, X), np.zeros((len(X), self.classes))
        for name, member in self.members.items() if len(X) else ():
            total += self.weights[name] * member.scores(view)
        return total

    def describe(self) -> str:
        return self.words
