"""The distribution of the gap T from a point to the next on a line.

P(T > y) is the probability that no other site's point falls within y after a given point, averaged
over where that point lies. By periodicity it may be taken to lie in one cell, and to come from any site.
"""

import functools
import math

import numpy as np

from pointproc._support.types import Array
from pointproc.lattices.counts import far_share
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import Law

_POISSON = 1e6  # in spacings; beyond this scale the gaps are exponential to six digits
_MOST_SITES = 1500  # on each side; farther ones are pooled
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def gap_survival(model: LatticeModel, lengths: Array) -> Array:
    """P(T > y) for each y in `lengths`."""
    y = lengths.clip(min=0) / model.spacing
    if model.scale == 0:
        return (1 - model.occupancy) ** np.floor(y + 1e-12)
    return _survival(model.law, model.scale / model.spacing, model.occupancy, y)


def gap_moment(model: LatticeModel, order: float) -> float:
    """E[T^order]."""
    scale = model.scale / model.spacing
    occupancy = model.occupancy
    if scale > _POISSON:
        return math.gamma(order + 1) / model.density**order
    if scale == 0:
        steps = np.arange(1.0, 100 / occupancy)
        return float(occupancy * (1 - occupancy) ** (steps - 1) @ steps**order * model.spacing**order)
    y, weights, excess = _survival_rule(model.law, scale, occupancy)
    return float((1 + order * (weights * y ** (order - 1)) @ excess) * model.spacing**order)


@functools.lru_cache(maxsize=1024)
def _survival_rule(law: Law, scale: float, occupancy: float) -> tuple[Array, Array, Array]:
    """Nodes, weights, and the survival function less that of a gap of exactly 1."""
    longest = 64 / occupancy
    edges = [0, *4.0 ** np.arange(-8, 0), 0.5, 1, *np.geomspace(1.5, longest, 10)]
    if scale < 0.5:  # the survival function steps down at each whole number
        wholes = np.arange(1, 4 if occupancy == 1 else min(24 / occupancy, 100))
        edges += list((wholes[:, None] + _graded(scale)).ravel())
    y, weights = _panels(np.unique(edges))
    return y, weights, _survival(law, scale, occupancy, y) - (y < 1)


def _survival(law: Law, scale: float, occupancy: float, lengths: Array) -> Array:
    if scale > _POISSON:
        return np.exp(-occupancy * lengths)
    model = LatticeModel(np.eye(1), np.zeros(1), scale, law)
    reach = int(min(scale * law.reach(1e-8), 40 + 20 * scale, _MOST_SITES)) + 2
    found = np.zeros(len(lengths))
    for position in np.flatnonzero(lengths < 800 / occupancy):
        y = max(lengths[position], 1e-300)
        x, weights = _cell_rule(model, y)
        z = (x[:, None] - np.arange(-reach, reach + np.ceil(y) + 1)) / scale
        idle = np.maximum(1 - occupancy * law.mass(z + y / 2 / scale, y / 2 / scale), 1e-100)
        beyond = np.stack([x + reach + 0.5, reach + np.ceil(y) + 0.5 - x - y])
        empty = np.exp(
            np.log(idle).sum(axis=1) - occupancy * y * far_share(model, beyond, np.asarray(y)).sum(0)
        )
        densities = np.exp(law.logpdf(z)) / scale
        far = law.cdf(-beyond[0] / scale) + law.cdf(-(beyond[1] + y) / scale)
        own = (densities / idle).sum(axis=1) + far
        found[position] = weights @ (empty * own) / (weights @ (densities.sum(axis=1) + far))
    return found.clip(0, 1)


def _cell_rule(model: LatticeModel, y: float) -> tuple[Array, Array]:
    """A rule on one cell, refined where the start or the end of a gap of length y meets a site or a kink."""
    scale = model.scale
    if model.law.name == "uniform":
        marks = np.array([-scale, scale])
    else:
        marks = _graded(scale) if scale < 1 else np.zeros(1)
    edges = (np.concatenate([marks, marks - y]) + 0.5) % 1 - 0.5
    return _panels(np.unique([-0.5, 0.5, *edges]))


def _graded(scale: float) -> Array:
    """Offsets of up to a half that crowd towards 0 at the given scale."""
    steps = scale * 2.0 ** np.arange(0, 60, 1 if scale > 1e-3 else 2)
    steps = np.append(steps[steps < 0.5], 0.5)
    return np.concatenate([-steps, [0], steps])


def _panels(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights between each two edges."""
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()
