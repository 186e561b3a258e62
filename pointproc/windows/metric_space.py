"""Any metric space whose points can be written as rows of numbers."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, number
from pointproc._support.types import Array, Json
from pointproc.windows.base import Window


class MetricSpace(Window):
    """A space with a ground metric of your own, such as curves sampled at fixed times.

    Args:
        metric: A function of two points, or a name that ``scipy.spatial.distance.cdist`` knows.
        points: Quadrature points that stand for the space, shape (m, dim).
        weights: Their measures; by default equal, adding up to 1.
        diameter: By default the greatest distance between two of `points`.

    Example:
        >>> pp.MetricSpace("chebyshev", [[0, 0, 0], [1, 2, 3]]).diameter
        3.0
    """

    def __init__(
        self,
        metric: str | Callable[[Array, Array], float],
        points: ArrayLike,
        weights: ArrayLike | None = None,
        diameter: float | None = None,
    ) -> None:
        self.metric = metric
        self.points = np.array(points, dtype=float)
        if self.points.ndim != 2 or len(self.points) < 2:
            raise InputError(f"the quadrature points have shape {self.points.shape}, but need (m ≥ 2, dim)")
        size, self.dim = self.points.shape
        self.weights = np.full(size, 1 / size) if weights is None else np.array(weights, dtype=float)
        if self.weights.shape != (size,) or not (self.weights > 0).all():
            raise InputError(f"weights must be {size} positive numbers, one for each quadrature point")
        self.volume = float(self.weights.sum())
        if diameter is None:
            diameter = max(self.pairwise(point[None], self.points).max() for point in self.points)
        self.diameter = number("diameter", diameter, above=0)

    def contains(self, points: Array) -> Array:
        return np.ones(len(points), dtype=bool)

    def uniform(self, n: int, rng: np.random.Generator) -> Array:
        return rng.choice(self.points, n, p=self.weights / self.volume)

    def quadrature(self, size: int) -> tuple[Array, Array]:
        return self.points, self.weights

    def pairwise(self, first: Array, second: Array) -> Array:
        from scipy.spatial.distance import cdist

        return cdist(first, second, self.metric)

    def spec(self) -> Json:
        if callable(self.metric):
            raise InputError(
                "a space whose metric is a Python function cannot be saved; use a SciPy metric's name"
            )
        values = {"points": self.points.tolist(), "weights": self.weights.tolist(), "diameter": self.diameter}
        return {"space": {"metric": self.metric, **values}}

    @functools.cached_property
    def _identity(self) -> object:
        return self.metric, self.points.tobytes(), self.weights.tobytes(), self.diameter

    def __repr__(self) -> str:
        return f"MetricSpace({getattr(self.metric, '__name__', self.metric)}, {self.dim} coordinates)"
