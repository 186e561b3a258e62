"""The binomial process."""

from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import number, whole
from pointproc._support.types import Array
from pointproc.patterns import Patterns, offsets_of
from pointproc.processes.base import Process
from pointproc.windows import Window


@dataclass(frozen=True)
class Binomial(Process):
    """Independent uniform points, whose number is fixed or binomial whatever the window's size.

    Args:
        count: The number of points, before any is dropped.
        probability: Each point's chance of being kept.

    Example:
        >>> pp.Binomial(20).sample(pp.Disc(), 3, rng=1).counts.tolist()
        [20, 20, 20]
    """

    count: int
    probability: float = 1.0

    def __post_init__(self) -> None:
        whole("count", self.count)
        number("probability", self.probability, least=0, most=1)

    def mean_count(self, window: Window) -> float:
        return float(self.count * self.probability)

    def count_range(self) -> tuple[int, int]:
        count = int(self.count)
        return count if self.probability == 1 else 0, count if self.probability else 0

    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        offsets = offsets_of(rng.binomial(int(self.count), self.probability, n))
        return Patterns(window.uniform(offsets[-1], rng), offsets, window)

    def check_likelihood(self, window: Window) -> None:
        """It is known in every window."""

    def log_likelihood(self, X: Patterns) -> Array:
        """Each pattern's log density, P(N = n) · n! / volume^n."""
        from scipy import special, stats

        volumes = np.array([window.volume for window in X.windows])
        of_count = stats.binom.logpmf(X.counts, int(self.count), self.probability)
        return of_count + special.gammaln(X.counts + 1) - X.counts * np.log(volumes)
