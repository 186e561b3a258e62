"""Draws a perturbed lattice in a window with no edge bias, however far its points travel."""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel
from pointproc.patterns import Patterns
from pointproc.windows import Region

# A site outside a box lands in it with p ≤ 1/2, and there -log(1 - p) ≤ _EXCESS * p.
_EXCESS = 2 * np.log(2)
# Not a round number, so that no site sits on the border between near and far.
_MARGIN = 1.0123456789


class Draw(NamedTuple):
    """Points that may fall in the window, with the pattern and the lattice index of each."""

    points: Array
    owners: Array
    indices: Array


def draw_shifts(model: LatticeModel, n: int, rng: np.random.Generator) -> Array:
    """Each pattern's shift from the model's origin."""
    if model.floating:
        return (rng.random((n, model.dim)) - 0.5) @ model.basis
    return np.zeros((n, model.dim))


def draw_patterns(model: LatticeModel, window: Region, shifts: Array, rng: np.random.Generator) -> Patterns:
    """One pattern for each shift."""
    if model.is_poisson(window):
        counts = rng.poisson(model.density * window.volume, len(shifts))
        return Patterns(window.uniform(counts.sum(), rng), np.append(0, counts.cumsum()), window)
    points, owners, _ = draw_indexed(model, window, shifts, rng)
    return Patterns.from_owners(points, owners, len(shifts), window)


def draw_indexed(model: LatticeModel, window: Region, shifts: Array, rng: np.random.Generator) -> Draw:
    """Every point that falls in the window, and some that do not. The scale must be finite."""
    margin = _MARGIN * model.half_cell
    low, high = window.low - margin, window.high + margin
    near = model.indices_within(low, high)
    near = near[_between(model.sites(near), low, high)]
    points = (model.sites(near) + shifts[:, None]).reshape(-1, model.dim)
    draw = Draw(points, np.repeat(np.arange(len(shifts)), len(near)), np.tile(near, (len(shifts), 1)))
    if model.scale == 0:
        probes = model.nudged(points)
        clipped = np.clip(points, window.low, window.high)
        points[:] = np.where(window.contains(clipped)[:, None], clipped, probes)
        draw = _select(draw, window.contains(probes))
    else:
        points += model.scale * model.law.draw(points.shape, rng)
        far = _draw_far(model, window, shifts, (low, high), rng)
        draw = Draw(*(np.concatenate(pair) for pair in zip(draw, far, strict=True)))
    if model.occupancy < 1:
        draw = _select(draw, rng.random(len(draw.owners)) < model.occupancy)
    return draw


def _draw_far(
    model: LatticeModel, window: Region, shifts: Array, near: tuple[Array, Array], rng: np.random.Generator
) -> Draw:
    """The points that reach the bounding box from the infinitely many sites outside `near`.

    Site k lands there with probability p, which is the chance that a Poisson count of mean
    -log(1 - p) is not 0. Those counts come from thinning a Poisson process of proposals, whose
    intensity over each cell is at least `_EXCESS` times the p of the cell's site.
    """
    centre = (window.low + window.high) / 2
    half = (window.high - window.low) / 2
    law = model.law
    scale = model.scale
    cell = model.half_cell
    counts = rng.poisson(_EXCESS * np.prod(2 * (half + cell)) / model.cell_volume, len(shifts))
    owners = np.repeat(np.arange(len(shifts)), counts)
    # Along each axis: a uniform point of the box, displaced, with a gap of intensity 1, a cell wide, let in.
    uniform = rng.uniform(-1, 1, (len(owners), model.dim)) * (half + cell)
    flat = np.abs(uniform) < cell
    source = uniform - np.copysign(cell, uniform) + scale * law.draw(uniform.shape, rng)
    proposals = centre + np.where(flat, uniform, source + np.copysign(cell, source))
    indices = model.cell_of(proposals - shifts[owners])

    far = np.flatnonzero(~_between(model.sites(indices), *near))
    owners = owners[far]
    indices = indices[far]
    sites = model.sites(indices) + shifts[owners]
    envelope = _EXCESS * np.where(flat[far], 1, law.mass(source[far] / scale, half / scale)).prod(axis=1)
    wanted = -np.log1p(-model.landing(sites, window.low, window.high))
    hits = np.flatnonzero(rng.random(len(far)) * envelope < wanted)
    hits = hits[np.unique(label_rows(owners[hits], indices[hits]), return_index=True)[1]]
    points = sites[hits] + scale * law.draw_within((centre - sites[hits]) / scale, half / scale, rng)
    return Draw(np.clip(points, window.low, window.high), owners[hits], indices[hits])


def label_rows(owners: Array, indices: Array) -> Array:
    """Labels 0, 1, … that are equal where both the pattern and the lattice index are."""
    order = np.lexsort((*indices.T, owners))
    changes = (np.diff(indices[order], axis=0) != 0).any(axis=1) | (np.diff(owners[order]) != 0)
    labels = np.zeros(len(order), dtype=np.int64)
    labels[order[1:]] = np.cumsum(changes)
    return labels


def _between(points: Array, low: Array, high: Array) -> Array:
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def _select(draw: Draw, mask: Array) -> Draw:
    return Draw(*(part[mask] for part in draw))
