"""What every process offers."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pointproc._types import Array, Seed
from pointproc.errors import InputError, whole
from pointproc.patterns import Patterns
from pointproc.windows import Window


class Process(ABC):
    """A point process. A subclass needs `draw`; the rest is optional.

    Attributes:
        formulas: For each option that a study may give as a formula, the formula's variables.
        revision: Raise it whenever `draw` would give other patterns from the same `rng`. A store then draws
            its patterns anew rather than mix the two.
        earlier: The class at each earlier revision, which regenerates what an old store did not keep.

    Example:
        >>> class Single(pp.Process):
        ...     def draw(self, window, n, rng):
        ...         return pp.Patterns.from_arrays([window.uniform(1, rng) for _ in range(n)], window)
        >>> Single().sample(pp.Disc(), 3, rng=1).counts.tolist()
        [1, 1, 1]
    """

    formulas: ClassVar[dict[str, tuple[str, ...]]] = {}
    revision: ClassVar[int] = 1
    earlier: ClassVar[dict[int, type["Process"]]] = {}

    @property
    def caveat(self) -> str:
        """How the sampler falls short of exact, if it does; a study's results repeat it."""
        return ""

    def sample(self, window: Window, n: int = 1, rng: Seed = None) -> Patterns:
        """Draw independent patterns.

        Args:
            window: Where they are observed.
            n: How many.
            rng: A seed or a NumPy generator. The same seed gives the same patterns.

        Returns:
            `n` patterns, each of shape (points, d).
        """
        if not isinstance(window, Window):
            raise InputError(f"window is {window!r}, but must be a window such as Box([0, 0], [1, 1])")
        self.check(window)
        return self.draw(window, whole("n", n), np.random.default_rng(rng))

    @abstractmethod
    def draw(self, window: Window, n: int, rng: np.random.Generator) -> Patterns:
        """Draw `n` patterns in a window that passed `check`, using `rng` alone."""

    def check(self, window: Window) -> None:  # noqa: B027
        """Raise InputError if the process cannot be drawn in `window`."""

    def intensity_at(self, points: Array) -> Array:
        """The intensity that the Poisson Bayes rules assume at the (n, d) points."""
        raise InputError(f"{type(self).__name__} has no known intensity")

    def mean_count(self, window: Window) -> float:
        """The integral of `intensity_at` over the window."""
        points, weights = window.quadrature(2**18)
        return float(self.intensity_at(points) @ weights)

    def typical_count(self, window: Window) -> float:
        """Roughly how many points drawing one pattern takes; it sizes the work."""
        try:
            return self.mean_count(window)
        except InputError:
            return float(self.sample(window, 1, rng=0).counts[0])
