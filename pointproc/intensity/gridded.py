"""A function of place that is held as plain numbers, so that a study or a saved fit can state it."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json
from pointproc.windows import Box, Sphere, Window
from pointproc.windows.base import as_region, mesh

_SLACK = 1e-9  # of a side: how far outside the box rounding may put a point
_GLOBE = Box([-180, -90], [180, 90])


class GriddedFunction:
    """Values at the nodes of an even grid from corner to corner of a box, and linear between them.

    With `degrees`, the box is the globe, and longitudes are taken modulo 360.
    """

    def __init__(self, low: ArrayLike, high: ArrayLike, values: ArrayLike, degrees: bool = False) -> None:
        self.box = Box(low, high)
        self.degrees = bool(degrees)
        try:
            self.values = np.array(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError("a grid's values must be numbers, in rows of one length") from None
        if self.values.ndim != self.box.dim or min(self.values.shape) < 2:
            raise InputError(f"a grid's values need {self.box.dim} axes, with two numbers or more along each")
        if not (np.isfinite(self.values) & (self.values >= 0)).all():
            raise InputError("a grid's values must be finite and not negative")

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        if set(spec) - {"degrees"} != {"low", "high", "values"}:
            raise InputError(
                "a grid has the keys low, high and values, as in {low: [0], high: [1], values: …}"
            )
        return cls(**spec)

    @classmethod
    def over(cls, window: Window, shape: tuple[int, ...]) -> Self:
        """The constant 1, on a grid of that shape around the window."""
        if isinstance(window, Sphere):
            return cls(_GLOBE.low, _GLOBE.high, np.ones(shape), degrees=True)
        region = as_region(window, "a grid of values")
        return cls(region.low, region.high, np.ones(shape))

    @classmethod
    def of_size(cls, window: Window, nodes: int, least: int = 2) -> Self:
        """The same with about so many nodes, evenly spaced, and at least `least` along each axis."""
        box = cls.over(window, (2,) * window.dim).box
        return cls.over(window, tuple(max(len(axis), least) for axis in box.axes(nodes)))

    def spec(self) -> Json:
        """The function as a study file writes it."""
        spec = {"low": self.box.low.tolist(), "high": self.box.high.tolist(), "values": self.values.tolist()}
        return {**spec, "degrees": True} if self.degrees else spec

    def with_values(self, values: Array) -> Self:
        """Another function on the same grid."""
        return type(self)(self.box.low, self.box.high, values.reshape(self.values.shape), self.degrees)

    def tabulate(self, function: Callable[[Array], Array]) -> Self:
        """A function of (n, d) points, on the same grid."""
        sides = zip(self.box.low, self.box.high, self.values.shape, strict=True)
        return self.with_values(function(mesh([np.linspace(low, high, n) for low, high, n in sides])))

    def _places(self, points: Array) -> Array:
        """The points in steps of the grid from its low corner."""
        box = self.box
        if points.shape[1] != box.dim:
            raise InputError(f"the grid has {box.dim} dimension(s), but the window has {points.shape[1]}")
        shares = (points - box.low) / (box.high - box.low)
        if self.degrees:
            shares[:, 0] %= 1
        if len(shares) and not -_SLACK <= shares.min() <= shares.max() <= 1 + _SLACK:
            raise InputError(f"the trend is known only within {box}; choose a window inside that")
        return shares.clip(0, 1) * (np.array(self.values.shape) - 1)

    def nearest_nodes(self, points: Array) -> Array:
        """For each point, the position of the nearest node among the flattened values."""
        return np.ravel_multi_index(tuple(np.rint(self._places(points)).astype(int).T), self.values.shape)

    def __call__(self, *coordinates: Array) -> Array:
        places = self._places(np.column_stack(coordinates))
        cells = np.minimum(places.astype(int), np.array(self.values.shape) - 2).T
        weights = (1 - (places.T - cells), places.T - cells)
        found = np.zeros(len(places))
        for corner in itertools.product((0, 1), repeat=self.box.dim):
            term = self.values[tuple(cells + np.array(corner)[:, None])]
            for axis, side in enumerate(corner):
                term *= weights[side][axis]
            found += term
        return found

    def __repr__(self) -> str:
        return f"<a grid of {' × '.join(map(str, self.values.shape))} values over {self.box}>"
