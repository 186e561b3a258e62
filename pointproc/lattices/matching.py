"""The graph that joins each point to the sites that may have sent it, and what is computed on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from pointproc._support.errors import InputError
from pointproc._support.jit import jit_finite
from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel
from pointproc.patterns import Patterns
from pointproc.windows import Box
from pointproc.windows.base import mesh

_TAIL = 1e-5  # a displacement this rare is left to a Poisson background
_MOST_EDGES = 400  # for each point
_EDGES_AT_ONCE = 2**17
_TOLERANCE = 1e-3
_MOST_SWEEPS = 2000


class Band(NamedTuple):
    """The sites around a box, and which of them lie within `reach` of a point along each axis.

    Attributes:
        indices: A block of lattice indices; a site's number is its row.
        strides: What each index adds to a site's number.
        stencil: The index steps from a point's own cell to the sites within reach.
        idle: Each site's probability of sending no point into the box from within reach.
    """

    model: LatticeModel
    reach: float
    indices: Array
    strides: Array
    stencil: Array
    idle: Array

    @property
    def steps(self) -> Array:
        """The stencil in site numbers."""
        return (self.stencil @ self.strides).astype(np.int64)

    def edges(self, points: Array) -> tuple[Array, Array]:
        """Each point's own site number, and its log density from each site of the stencil."""
        model = self.model
        cells = self.model.cell_of(points)
        logs = np.full((len(points), len(self.stencil)), np.log(model.occupancy / model.scale**model.dim))
        for offset, step in zip((points - model.sites(cells)).T, (self.stencil @ model.basis).T, strict=True):
            z = offset[:, None] / model.scale - step / model.scale
            logs += np.where(np.abs(z) <= self.reach / model.scale, model.law.logpdf(z), -np.inf)
        return ((cells - self.indices[0]) @ self.strides).astype(np.int64), logs


def make_band(model: LatticeModel, box: Box, reach: float) -> Band:
    """The band of a model whose scale is positive and finite."""
    extent = reach + model.half_cell
    centred = replace(model, origin=np.zeros(model.dim))
    stencil = centred.indices_within(-extent, extent)
    stencil = stencil[(np.abs(centred.sites(stencil)) <= extent).all(axis=1)]
    corners = model.cell_of(mesh(list(np.column_stack([box.low, box.high]))))
    first = corners.min(axis=0) + stencil.min(axis=0)
    last = corners.max(axis=0) + stencil.max(axis=0)
    indices = mesh([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)])
    strides = np.append(np.cumprod((last - first + 1)[:0:-1])[::-1], 1)
    sites = model.sites(indices)
    low, high = np.maximum(box.low - sites, -reach), np.minimum(box.high - sites, reach)
    return Band(model, reach, indices, strides, stencil, idle_chance(model, low, high))


def idle_chance(model: LatticeModel, low: Array, high: Array) -> Array:
    """The probability that a site is vacant or its displacement is not between `low` and `high`."""
    missed = (model.law.cdf(low / model.scale) + model.law.cdf(-high / model.scale)).clip(max=1)
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log(model.occupancy) + np.log1p(-missed).sum(axis=1))


def bethe_log_likelihood(model: LatticeModel, box: Box, X: Patterns) -> Array:
    """The Bethe approximation to each pattern's log-likelihood (Vontobel 2013), by belief propagation.

    Where the scale spans many cells, neighbouring sites are treated as copies of their middle one.
    """
    width = model.scale * (0.1 if model.law.name == "uniform" else 0.7) / (2 * model.half_cell.max())
    group = max(1, int(width))
    middle = model.origin + (group - 1) / 2 * model.basis.sum(axis=0)
    coarse = replace(model, basis=model.basis * group, origin=middle)
    reach = min(model.scale * model.law.reach(_TAIL), coarse.spacing * _MOST_EDGES ** (1 / model.dim) / 2)
    band = make_band(coarse, box, reach)
    background = model.density * (
        1 - (1 - 2 * float(model.law.cdf(np.asarray(-reach / model.scale)))) ** model.dim
    )
    found = np.empty(len(X))
    step = max(1, _EDGES_AT_ONCE // (len(band.stencil) * (int(X.counts.max(initial=0)) + 1)))
    for start in range(0, len(X), step):
        offsets = X.offsets[start : start + step + 1]
        own, logs = band.edges(X.points[offsets[0] : offsets[-1]])
        found[start : start + step] = _propagate(
            np.exp(logs),
            own,
            band.steps,
            band.idle,
            float(group**model.dim),
            background,
            offsets - offsets[0],
        )
    return found - background * box.volume


@jit_finite
def _propagate(
    weights: Array, own: Array, steps: Array, idle: Array, copies: float, background: float, offsets: Array
) -> Array:
    found = np.empty(len(offsets) - 1)
    width = len(steps)
    messages = weights.copy()  # from each point to each of its sites
    sums = np.ones(len(own))
    rests = np.empty(width)
    offers = np.empty(width)
    for pattern in range(len(found)):
        first = offsets[pattern]
        last = offsets[pattern + 1]
        totals = idle.copy()
        for i in range(first, last):
            for j in range(width):
                totals[own[i] + steps[j]] += messages[i, j]
        for _ in range(_MOST_SWEEPS):
            change = 0.0
            for i in range(first, last):
                total = background
                for j in range(width):
                    site = own[i] + steps[j]
                    rests[j] = max(totals[site] - messages[i, j], idle[site])
                for j in range(width):
                    offers[j] = weights[i, j] / rests[j]
                for j in range(width):
                    total += copies * offers[j]
                for j in range(width):
                    messages[i, j] = weights[i, j] / max(total - offers[j], background)
                for j in range(width):
                    totals[own[i] + steps[j]] = rests[j] + messages[i, j]
                change = max(change, abs(total / sums[i] - 1))
                sums[i] = total
            if change < _TOLERANCE:
                break
        value = 0.0
        for total in totals:
            value += copies * np.log(total)
        for i in range(first, last):
            total = background
            overlap = 1.0
            for j in range(width):
                site = own[i] + steps[j]
                rest = max(totals[site] - messages[i, j], idle[site])
                total += copies * weights[i, j] / rest
                overlap *= rest / totals[site]
            value += np.log(total) + copies * np.log(overlap)
        found[pattern] = value
    return found


def likeliest_indices(model: LatticeModel, box: Box, points: Array) -> Array:
    """The indices, all different, from which the points most probably came."""
    reach = min(
        model.scale * model.law.reach(1e-12), model.spacing * (5 * _MOST_EDGES) ** (1 / model.dim) / 2
    )
    band = make_band(model, box, max(reach, 4 * model.half_cell.max()))
    own, logs = band.edges(points)
    rows, places = np.nonzero(np.isfinite(logs))
    columns = own[rows] + band.steps[places]
    sites = model.sites(band.indices)
    idle = idle_chance(model, box.low - sites, box.high - sites).clip(min=1e-300)
    costs = np.log(idle[columns]) - logs[rows, places]
    graph = sparse.csr_array((costs - costs.min(initial=0) + 1, (rows, columns)), (len(points), len(idle)))
    try:
        matched, chosen = min_weight_full_bipartite_matching(graph)
    except ValueError:
        matched = chosen = np.empty(0, dtype=int)
    if len(matched) < len(points):
        raise InputError("the points cannot each have a site of their own; raise the rate or the scale")
    return band.indices[chosen].astype(np.int64)
