"""What a statistic and an estimator offer. Raise a class's `revision` whenever its output changes."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Window


class Statistic(ABC):
    """A number computed from one replication's patterns of one class."""

    revision: ClassVar[int] = 1

    def check(self, process: Process, window: Window, patterns: int) -> None:  # noqa: B027
        """Raise InputError if the statistic does not suit the process, the window or so few patterns."""

    @abstractmethod
    def value(self, X: Patterns, rng: np.random.Generator) -> float:
        """The statistic; NaN where these patterns do not define it."""

    def exact(self, process: Process, window: Window) -> float:
        """The statistic's limit in theory, or NaN where none is known."""
        return np.nan


class Estimator(ABC):
    """Estimates a process's `parameters` from each pattern."""

    revision: ClassVar[int] = 1
    parameters = ("log rate", "log scale")

    def check(self, process: Process, window: Window, patterns: int) -> None:  # noqa: B027
        """Raise InputError if the estimator does not suit the process or the window."""

    @abstractmethod
    def assess(self, X: Patterns, process: Process, rng: np.random.Generator) -> np.ndarray:
        """Shape (3, parameters), averaged over the patterns: error, squared error, interval coverage."""
