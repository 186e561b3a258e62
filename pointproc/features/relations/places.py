"""Smooth functions of where each point lies."""

from __future__ import annotations

import functools
import itertools

import numpy as np
from scipy.spatial.distance import cdist

from pointproc.features.relations.attributes import Variables
from pointproc.features.statistics.pattern import SortedPattern
from pointproc.windows.base import mesh


def trends(pattern: SortedPattern) -> Variables:
    """Low polynomials of the place, and the distance from the points' own centre."""
    if trends not in pattern.found:
        pattern.found[trends] = _trends(pattern)
    return pattern.found[trends]


def _trends(pattern: SortedPattern) -> Variables:
    places = pattern.shares - 0.5
    axes = range(places.shape[1])
    columns = {f"a place far along axis {axis + 1}": places[:, axis] for axis in axes}
    columns |= {f"a place near either end of axis {axis + 1}": places[:, axis] ** 2 for axis in axes}
    for first, second in itertools.combinations(axes, 2):
        name = f"a place on the diagonal of axes {first + 1} and {second + 1}"
        columns[name] = places[:, first] * places[:, second]
    if len(axes) > 1:
        columns["a place far from the window's middle"] = np.linalg.norm(places, axis=1)
        centre = pattern.points.sum(axis=0) / max(len(pattern), 1)
        columns["a place far from the points' centre"] = np.linalg.norm(pattern.points - centre, axis=1)
    return Variables(np.column_stack(list(columns.values())), list(columns))


@functools.cache
def _grid(along: int, axes: int) -> Variables:
    nodes = mesh([(np.arange(along) + 0.5) / along] * axes)
    places = [", ".join(f"{share:.0%}" for share in node) for node in nodes]
    return Variables(nodes, [f"a place near ({place}) of the window" for place in places])


def spots(pattern: SortedPattern, along: int) -> Variables:
    """Nearness to each node of a grid with so many `along` a side: a Gaussian half a cell wide."""
    nodes, names = _grid(along, pattern.points.shape[1])
    return Variables(np.exp(-2 * along**2 * cdist(pattern.shares, nodes, "sqeuclidean")), names)
