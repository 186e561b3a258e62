"""Statistics and estimators that a study can sweep in place of classifiers."""

from abc import ABC, abstractmethod

import numpy as np

from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.windows import Window


class Statistic(ABC):
    """A number computed from one replication's patterns of one class."""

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

    parameters = ("log rate", "log scale")

    def check(self, process: Process, window: Window, patterns: int) -> None:  # noqa: B027
        """Raise InputError if the estimator does not suit the process or the window."""

    @abstractmethod
    def assess(self, X: Patterns, process: Process, rng: np.random.Generator) -> np.ndarray:
        """Shape (3, parameters), averaged over the patterns: error, squared error, interval coverage."""


STATISTICS = {
    "count-mean": "pointproc.lattices.statistics:CountMean",
    "count-variance": "pointproc.lattices.statistics:CountVariance",
    "void-probability": "pointproc.lattices.statistics:VoidProbability",
    "gap-moment": "pointproc.lattices.statistics:GapMoment",
    "gap-variance": "pointproc.lattices.statistics:GapVariance",
    "radial-density": "pointproc.diagnostics.statistics:RadialDensity",
    "mutual-neighbours": "pointproc.diagnostics.statistics:MutualNeighbours",
    "rejection-rate": "pointproc.diagnostics.statistics:RejectionRate",
}
ESTIMATORS = {
    "auto": "pointproc.lattices.estimators:LatticeEstimator",
    "likelihood": "pointproc.lattices.estimators:ByLikelihood",
    "spectral": "pointproc.lattices.estimators:BySpectrum",
    "gaps": "pointproc.lattices.estimators:ByGaps",
    "neighbours": "pointproc.lattices.estimators:ByNeighbours",
    "counts": "pointproc.lattices.estimators:ByCounts",
}
