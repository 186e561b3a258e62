"""Thinning a large pattern, so that its tiles can be wider.

Tiles are pooled as if they were independent, which they are not if the structure is as wide as they are.
A Cox process that is thinned at random stays in its family, with one parameter scaled.
"""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.models.estimate import Family
from pointproc.inference.models.simulation.design import Design
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.clusters import Matern, Thomas
from pointproc.processes.log_gaussian import LogGaussianCox

_MOST_VARIATION = 0.5  # of tiles' densities, over their mean: that of about four clusters in each


class _Roles(NamedTuple):
    """The parameter that thinning scales, and the one that sets the structure's width."""

    scaled: str
    width: str


_ROLES: dict[type[Process], _Roles] = {
    Thomas: _Roles("children", "sigma"),
    Matern: _Roles("children", "radius"),
    LogGaussianCox: _Roles("intensity", "length"),
}


def can_be_thinned(family: Family) -> bool:
    return family.cls in _ROLES and _ROLES[family.cls].scaled not in family.fixed


def are_very_uneven(tiles: Patterns) -> bool:
    """Whether their densities differ so much that a tile holds little of the structure."""
    mean = len(tiles.points) / tiles.volumes.sum()
    variance = np.average((tiles.counts / tiles.volumes - mean) ** 2, weights=tiles.volumes)
    return bool(np.sqrt(variance) > _MOST_VARIATION * mean)


def outgrows_tiles(design: Design, draws: Array) -> bool:
    """Whether a posterior in tiles reaches the greatest structure that one of them can show."""
    family = design.family
    roles = _ROLES[family.cls]
    if roles.width in family.fixed:
        ranges = family.cls.free_parameters(design.window, design.density * design.window.volume)
        if np.max(family.fixed[roles.width]) > ranges[roles.width][1]:
            return True
    intervals, _ = design.space.intervals(draws)
    return any(low > 0 and high == np.inf for name, (low, high) in intervals.items() if name in roles)


def thinned(X: Patterns, share: float, rng: np.random.Generator) -> Patterns:
    """Each point is kept with that probability."""
    return X.keep_points(rng.random(len(X.points)) < share, X.windows if X.own_windows else X.window)


def unthinning(design: Design, share: float) -> Array:
    """What to add to the coordinates of a fit to that share of the points, for those of all of them."""
    shift = np.zeros(len(design.space.names))
    if share < 1:
        shift[design.space.names.index(_ROLES[design.family.cls].scaled)] = -np.log(share)
    return shift
