"""Finds interlaced lattices: copies of one lattice, each with its own offset.

Their Bragg peaks all lie on the reciprocal of that lattice, though some are faint or absent. So the peaks
propose a cell, the density says how many points it holds, and the likelihood of the points folded into
it decides.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting.bases import extend_basis, reduce_basis
from pointproc.inference.fitting.boxes import tapered_density
from pointproc.inference.fitting.layout import Layout, nearest_sites
from pointproc.inference.fitting.peaks import clear_surprisal, independent, refine
from pointproc.inference.fitting.periodogram import Maxima
from pointproc.inference.fitting.pool import Pool
from pointproc.inference.fitting.sharp import fit_sharp
from pointproc.lattices.geometry import LatticeModel
from pointproc.lattices.laws import LAWS
from pointproc.preparation.resolution import GridSearch

_MOST_LATTICES = 8
_LEAST_OCCUPANCY = 0.6  # so that one lattice, with a point or none a cell, is never taken for two
_LEAST_CELLS = 4  # that the points must fill, or anything repeats
_LEAST_REPEATS = 3  # of each lattice vector, within a window
_FAINT = 2  # the surprisal, beyond log n, of the faintest peak that may enlarge the cell
_MOST_PEAKS = 40
_SIDELOBES = 3  # times the envelope of a box's sidelobes, below which a maximum is no peak of its own
_MOST_PARTS = 12  # into which a further peak may divide the reciprocal cell
_MISS = 0.4  # how far a peak may lie from its place, in cycles over the window
_COMPARED = 1000  # points on which layouts are compared
_GROUPED = 400  # points from which the offsets are first guessed
_LEAST_GAIN = 0.01  # in log-likelihood a point; a lattice that is as near as that to the truth will do
_FINEST_STEP = 1e-4  # of recording, in spacings
_COARSEST_STEP = 0.2
_RESOLVED = 0.2  # |φ| at the frequency of the closest sites, above which their points are told apart


class Folded(NamedTuple):
    """A layout, and its log-likelihood less the price of its offsets and shifts."""

    layout: Layout
    score: float


def find_interlacing(maxima: Maxima, single: Layout | None) -> Layout | None:
    """Interlaced lattices, if they are far likelier than the `single` one, or than uniform points."""
    searched = maxima.stages[0]
    bases = [b for b in _proposed_bases(maxima) if (_LEAST_REPEATS * np.abs(b) < maxima.sides).all()]
    density = tapered_density(maxima.stages[-1]) if bases else 0.0
    sample = searched.sample(_COMPARED)
    fits = [fit for basis in bases for fit in _fits(basis, density * abs(np.linalg.det(basis)), sample)]
    if not fits:
        return None
    best = max(fits, key=lambda fit: fit.score)
    rival = 0.0 if single is None else max(_fold(single, sample).score, 0)
    if best.score - rival < clear_surprisal(sample.size) + _LEAST_GAIN * sample.size:
        return None
    layout = best.layout
    for stage in maxima.stages[1:]:
        layout = _aligned(layout, stage, np.flatnonzero(sample.counts == 0))
        sample = stage.sample(_COMPARED)
        layout = fit_sharp(layout, sample)[0]
    pool = maxima.stages[-1]
    layout = _aligned(layout, pool, np.flatnonzero(sample.counts == 0)).near(pool.centres)
    return None if single and _is_rounded_single(layout, single, pool) else layout


def _is_rounded_single(layout: Layout, single: Layout, pool: Pool) -> bool:
    """Whether the sites are the `single` lattice's, give or take a small step to which points were rounded.

    Rounding errors repeat: a period of 365.25 days, recorded in days, makes four exact lattices.
    """
    spacing = single.model.spacing
    sites_a_cell = layout.model.cell_volume / single.model.cell_volume
    if round(sites_a_cell) != len(layout.offsets):
        return False
    search = GridSearch(most_candidates=GridSearch.most_divisions)  # the smallest gaps may all be equal
    steps = np.array([search.step(axis, _FINEST_STEP * spacing) for axis in pool.points.T])
    largest = pool.counts.argmax()
    sites = layout.origins[largest] + layout.offsets
    misses = single.nearest_from_origin(sites - single.origins[largest]).displacements
    return bool(0 < steps.max() <= _COARSEST_STEP * spacing and np.abs(misses).max() <= steps.max())


def is_resolved(layout: Layout) -> bool:
    """Whether the lattices' points keep apart, so that the folded points show the scale."""
    model = layout.model
    frequency = 2 * np.pi / max(layout.closest_sites(), 1e-9 * model.spacing)
    return bool(model.law.cf(np.asarray(frequency * model.scale)) > _RESOLVED)


def _proposed_bases(maxima: Maxima) -> Iterator[Array]:
    """The lattice of the highest peaks, and then each coarser one that a further peak calls for."""
    searched = maxima.stages[0]
    waves, power = _distinct_peaks(maxima)
    eligible = power > maxima.power_at(clear_surprisal(searched.size))
    found: list[Array] = []
    while len(found) < searched.dim:
        if not eligible.any():
            return
        highest = eligible.argmax()
        top = refine(searched, waves[highest])
        eligible[highest] = False
        if not found or independent(top[None], found)[0]:  # it may have climbed to a peak that is known
            found.append(top)
            eligible &= independent(waves, found)
    reciprocal = reduce_basis(np.array(found))
    yield reduce_basis(np.linalg.inv(reciprocal).T)
    for wave in waves:
        if _parts(wave, reciprocal, maxima.sides) == 1:
            continue
        top = refine(searched, wave)
        parts = _parts(top, reciprocal, maxima.sides)
        if parts > 1 and parts * maxima.density / abs(np.linalg.det(reciprocal)) < 1.5 * _MOST_LATTICES:
            reciprocal = extend_basis(reciprocal, np.rint(parts * top @ np.linalg.inv(reciprocal)), parts)
            yield reduce_basis(np.linalg.inv(reciprocal).T)


def _distinct_peaks(maxima: Maxima) -> tuple[Array, Array]:
    """The waves and power of the maxima that are no sidelobe of a higher one, the highest first."""
    lengths = np.linalg.norm(maxima.waves, axis=1)
    lowest = maxima.density ** (1 / len(maxima.sides)) / (1.5 * _MOST_LATTICES)
    faintest = maxima.power_at(np.log(maxima.stages[0].size) + _FAINT)
    left = (maxima.power > faintest) & (lengths > lowest) & (lengths < maxima.highest)
    order = np.flatnonzero(left)[np.argsort(-maxima.power[left])]
    kept: list[int] = []
    while len(order) and len(kept) < _MOST_PEAKS:
        top = order[0]
        kept.append(top)
        for wave in (maxima.waves[top], -maxima.waves[top]):
            cycles = np.abs((maxima.waves[order] - wave) * maxima.sides).max(axis=1)
            order = order[maxima.power[order] * (np.pi * cycles) ** 2 > _SIDELOBES * maxima.power[top]]
    return maxima.waves[kept], maxima.power[kept]


def _parts(wave: Array, reciprocal: Array, sides: Array) -> int:
    """The least multiple of the wave that lies on the reciprocal lattice; 0 if no small one does."""
    multiples = np.arange(1, _MOST_PARTS + 1)[:, None]
    indices = wave @ np.linalg.inv(reciprocal)
    misses = (indices - np.rint(multiples * indices) / multiples) @ reciprocal * sides
    hits = np.abs(misses).max(axis=1) < _MISS
    return int(hits.argmax()) + 1 if hits.any() else 0


def _fits(basis: Array, load: float, pool: Pool) -> Iterator[Folded]:
    """With as many lattices as a cell has points, its `load`; then with more, if sites seem vacant."""
    model = LatticeModel(basis, np.zeros(len(basis)), 0.0, LAWS["logistic"])
    most = min(load / _LEAST_OCCUPANCY, _MOST_LATTICES, pool.counts.max() / 2, pool.size / _LEAST_CELLS)
    last = -np.inf
    for lattices in range(max(2, round(load)), int(most) + 1):
        fit = _fold(_guess(model, lattices, pool), pool)
        if lattices == round(load) or is_resolved(fit.layout):
            yield fit
        if fit.score < last:
            return
        last = fit.score


def _fold(start: Layout, pool: Pool) -> Folded:
    """Under a light-tailed or a heavy-tailed law, so that no further lattice merely stands for a tail."""
    fits = [fit_sharp(start.but(law=LAWS[name], scale=0.0), pool) for name in ("logistic", "cauchy")]
    layout, score = max(fits, key=lambda fit: fit[1])
    if not layout.model.scale:  # exact; the fewer sites the points are shared among, the likelier
        score = pool.size * (1e3 + np.log(layout.model.cell_volume / len(layout.offsets)))
    price = start.offsets[1:].size * np.log(pool.size) / 2
    choices = (np.count_nonzero(pool.counts) - 1) * np.log(len(start.offsets))  # of which lattice is first
    return Folded(layout, score - price - choices)


def _guess(model: LatticeModel, lattices: int, pool: Pool) -> Layout:
    """Fold the largest pattern into a cell, and take the tightest group of a lattice's share, in turn."""
    largest = int(pool.counts.argmax())
    points = pool.arrays[largest][:: pool.counts[largest] // _GROUPED + 1]
    share = len(points) / lattices
    between = nearest_sites(model, (points[None] - points[:, None]).reshape(-1, model.dim))[1]
    between = between.reshape(len(points), len(points), model.dim)
    distances = np.linalg.norm(between, axis=2)
    left = np.arange(len(points))
    sites = []
    for _ in range(lattices):
        core = int(share / 2)
        middle = left[np.partition(distances[np.ix_(left, left)], core)[:, core].argmin()]
        left = left[np.argsort(distances[middle, left])]
        sites.append(points[middle] + np.median(between[middle, left[: int(share)]], axis=0))
        left = left[int(share) :]
    origins = np.tile(sites[0], (len(pool.windows), 1))
    layout = Layout(model, origins, nearest_sites(model, np.array(sites) - sites[0])[1])
    others = np.delete(np.arange(len(pool.windows)), largest)
    return _aligned(layout, pool, others).near(pool.centres)


def _aligned(layout: Layout, pool: Pool, patterns: Array) -> Layout:
    """Shift each of those patterns' sites, by trying every lattice on each of a few of its points."""
    origins = layout.origins.copy()
    for pattern in patterns[pool.counts[patterns] > 0]:
        points = pool.arrays[pattern]
        points = points[np.argsort(np.abs(points - pool.centres[pattern]).max(axis=1))[: _GROUPED // 8]]
        tried = (points[:_MOST_LATTICES, None] - layout.offsets).reshape(-1, pool.dim)
        misses = layout.nearest_from_origin((points - tried[:, None]).reshape(-1, pool.dim)).displacements
        totals = np.linalg.norm(misses, axis=1).reshape(len(tried), -1).sum(axis=1)
        origins[pattern] = tried[totals.argmin()]
    return replace(layout, origins=origins)
