"""Discs and balls."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import number
from pointproc._support.types import Array, Json
from pointproc.windows.base import Region, vector


def ball_volume(dim: int) -> float:
    """The volume of the unit ball."""
    return float(math.pi ** (dim / 2) / math.gamma(dim / 2 + 1))


def radius_holding(volume: Array | float, dim: int) -> Array:
    """The radius of a ball of that volume. On a sphere it is a chord."""
    return (np.asarray(volume) / ball_volume(dim)) ** (1 / dim)


class Disc(Region):
    """A disc in 2-D, or a ball in 3-D.

    Args:
        centre: Shape (d,).
        radius: Its radius.

    Example:
        >>> pp.Disc([0, 0], 2).diameter
        4.0
    """

    def __init__(self, centre: ArrayLike = (0, 0), radius: float = 1) -> None:
        self.centre = vector("centre", centre)
        self.radius = number("radius", radius, above=0)
        self.dim = len(self.centre)
        self.low, self.high = self.centre - self.radius, self.centre + self.radius
        self.volume = ball_volume(self.dim) * self.radius**self.dim
        self.diameter = 2 * self.radius

    def contains(self, points: Array) -> Array:
        return self.edge_distance(points) >= 0

    def edge_distance(self, points: Array) -> Array:
        return self.radius - np.linalg.norm(points - self.centre, axis=1)

    def spec(self) -> Json:
        return {"disc": {"centre": self.centre.tolist(), "radius": self.radius}}

    def __repr__(self) -> str:
        return f"Disc({self.centre.tolist()}, {self.radius})"
