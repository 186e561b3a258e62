"""Thinning a large pattern, so that its tiles can be wider.

Tiles are pooled as if they were independent, which they are not if the structure is as wide as they are.
A Cox process that is thinned at random stays in its family, with one parameter scaled.
"""

from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from pointproc._support.frozen import freeze
from pointproc._support.types import Array
from pointproc.inference.models.estimate import Family
from pointproc.inference.models.simulation.design import Design
from pointproc.inference.models.simulation.features import DENSITY
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.clusters import Matern, Thomas
from pointproc.processes.log_gaussian import LogGaussianCox

_MOST_WIDTH = 0.5  # of the greatest that a tile can show; beyond it, neighbours are correlated
_SIMULATED_TILES = 400
_RESAMPLES = 199  # of those tiles: the data must vary more than all of them do
_LEAST_EXCESS = 2  # and this many times as much as is usual, since a great many tiles would show any misfit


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
    roles = _ROLES.get(family.cls)
    return roles is not None and isinstance(family.fixed.get(roles.scaled, 1), Real)


def _reach_a_tiles_limits(design: Design, draws: Array, was_thinned: bool) -> bool:
    """Whether the structure may be nearly as wide as a tile, or hold more points than one.

    A width with no lower bound is that of a pattern with no structure, unless smaller tiles showed some.
    """
    family = design.family
    roles = _ROLES[family.cls]
    intervals, _ = design.space.intervals(draws)
    if roles.width in family.fixed:
        intervals[roles.width] = (np.max(family.fixed[roles.width]),) * 2
    ranges = family.cls.free_parameters(design.window, design.density * design.window.volume)
    least_width, most_width = intervals[roles.width]
    least_scaled, most_scaled = intervals.get(roles.scaled, (0, 0))
    may_be_wide = (least_width > 0 or was_thinned) and most_width > _MOST_WIDTH * ranges[roles.width][1]
    return may_be_wide or (least_scaled > 0 and most_scaled == np.inf)


def _vary_beyond_the_fit(design: Design, tiles: Patterns, draws: Array, rng: np.random.Generator) -> bool:
    """Whether tiles differ more in density than the fitted process's do, as under a far wider structure."""
    _, simulated = design.simulate(rng.choice(draws, _SIMULATED_TILES), rng)
    resampled = rng.choice(np.sqrt(simulated[:, DENSITY]), (_RESAMPLES, len(tiles))).var(axis=1)
    seen = np.sqrt(tiles.counts / tiles.volumes / design.density).var()
    return bool(seen > max(resampled.max(), _LEAST_EXCESS * resampled.mean()))


def outgrows_tiles(
    design: Design, tiles: Patterns, draws: Array, share: float, rng: np.random.Generator
) -> bool:
    """Whether a fit's draws show that its tiles, which hold that share of the points, are too small."""
    return _reach_a_tiles_limits(design, draws, share < 1) or _vary_beyond_the_fit(design, tiles, draws, rng)


def thinned_family(family: Family, share: float) -> Family:
    """With any fixed value that thinning scales."""
    if share == 1 or (scaled := _ROLES[family.cls].scaled) not in family.fixed:
        return family
    return replace(family, fixed=freeze({**family.fixed, scaled: share * family.fixed[scaled]}))


def thinned(X: Patterns, share: float, rng: np.random.Generator) -> Patterns:
    """Each point is kept with that probability."""
    return X.keep_points(rng.random(len(X.points)) < share, X.windows if X.own_windows else X.window)


def unthinning(design: Design, share: float) -> Array:
    """What to add to the coordinates of a fit to that share of the points, for those of all of them."""
    roles = _ROLES.get(design.family.cls)
    is_scaled = [roles is not None and name == roles.scaled for name in design.space.names]
    return np.where(is_scaled, -np.log(share), 0)
