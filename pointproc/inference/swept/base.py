"""What our own statistics, estimators and tests offer beyond a user's plain function.

Raise a class's `revision` whenever its output changes.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Window


class NoAnswerError(Exception):
    """A method has no answer for a pattern, as when it is too small. That is counted, and is no failure."""


class Swept:
    """An instance is called as a user's function is."""

    revision: ClassVar[int] = 1

    def check(self, process: Process, window: Window, patterns: int) -> None:
        """Raise InputError if the method does not suit the process, the window or so few patterns."""

    def truth(self, process: Process, window: Window) -> dict[str, float]:
        """The true values of what it estimates, where they are not the process's own arguments."""
        return {}


class Statistic(Swept, ABC):
    """A number computed from all of one replication's patterns of one class.

    Attributes:
        least_points: Patterns with fewer are left out, and counted as such.
        is_share: Whether the number is a share of the patterns.
    """

    least_points: ClassVar[int] = 0
    is_share: ClassVar[bool] = False

    @abstractmethod
    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        """The statistic; NaN where these patterns do not define it."""

    def __call__(self, X: Patterns, rng: np.random.Generator) -> float:
        return self.value(X, rng)

    def exact(self, process: Process, window: Window) -> float:
        """The statistic's limit in theory, or NaN where none is known."""
        return np.nan
