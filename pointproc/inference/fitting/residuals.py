"""What the displacements from a visible lattice say about vacancies, and about the fit."""

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import Layout, nearest_sites, site_labels
from pointproc.inference.fitting.pool import Pool

_EXAMINED = 20_000
_LEAST_FOR_SHAPE = 8  # the fitted shift distorts the displacements of a pattern with fewer points
_LOCATED = 10  # shifts can be compared if each is known to a spacing over this
_LEAST_PAIRS = 4
_DOUBTED = 0.025  # the share of true lattices that may seem to drift
_DRIFT = 0.25  # a correlation of neighbours below this is no sign of drift
# Departures smaller than these pass, however significant.
_CORRELATION = 0.15
_SHAPE = 0.03
_CROWDING = 1.5


def occupied_share(layout: Layout, pool: Pool, sites: Pool) -> float:
    """Points for each of the windows' `sites`, both weighted down near the edge; 1 if chance explains it."""
    model = layout.model
    ramp = 2 * model.spacing
    seen, expected = (
        np.concatenate([np.clip(window.edge_distance(places) / ramp - 0.1, 0, 1) for places, window in part])
        for part in (pool, sites)
    )
    blur = min((model.scale * model.law.reach(0.2) / ramp) ** 2, 0.25)
    diameter = max(window.diameter for window in pool.windows)
    far = 2.0 ** np.arange(np.log2(1 + diameter / model.spacing))  # points cross the edge from afar
    strays = far @ model.law.cdf(-far * model.spacing / model.scale) if model.scale else 0
    noise = np.sqrt((np.count_nonzero(expected < 1) + 1) * (blur + strays))
    missing = expected.sum() - seen.sum()
    return max(float(seen.sum() / expected.sum()), 0.01) if missing > max(3.5 * noise, 0.5) else 1.0


def vacancies_are_patterned(layout: Layout, pool: Pool) -> bool:
    """Whether the vacancy of a site clearly depends on its neighbours', as with holes or missing rows."""
    pool = pool.central(_EXAMINED)
    sites = layout.sites_within(pool.windows)
    inner = [
        (places > points.min(axis=0, initial=np.inf)).all(axis=1)
        & (places < points.max(axis=0, initial=-np.inf)).all(axis=1)
        & (window.edge_distance(places) > layout.model.spacing / 2)
        for (places, window), points in zip(sites, pool.arrays, strict=True)
    ]
    sites = sites.select(np.concatenate(inner))
    labels = site_labels(sites, layout.nearest(sites))
    pairs = KDTree(labels).query_pairs(1.01, output_type="ndarray")
    filled = KDTree(site_labels(pool, layout.nearest(pool))).query(labels)[0] == 0
    if not len(pairs) or filled.std() == 0:
        return False
    scores = (filled - filled.mean()) / filled.std()
    return abs((scores[pairs[:, 0]] * scores[pairs[:, 1]]).mean()) > _CORRELATION + 3.5 / np.sqrt(len(pairs))


def share_one_shift(layout: Layout, pool: Pool) -> bool:
    """Whether chance explains the differences between the patterns' shifts, at the 0.1% level.

    The phase of n points' peak, of height φ, has a variance of at most about (1 / φ² − 1) / n.
    """
    model = layout.model
    counts = pool.counts
    apart = nearest_sites(model, layout.origins - layout.origins[counts.argmax()])[1]
    squares = counts @ (apart - counts @ apart / pool.size) ** 2
    height = model.law.cf(np.asarray(2 * np.pi * model.scale / model.spacing))
    coherence = float(np.clip(height**2, 1e-9, 1 - 1e-12))
    variance = (1 / coherence - 1) * (model.spacing / (2 * np.pi)) ** 2
    freedom = max(int(np.count_nonzero(counts)) - 1, 1) * model.dim
    faint = variance * len(counts) / pool.size > (model.spacing / _LOCATED) ** 2
    return bool(not faint and squares.sum() / variance <= special.chdtri(freedom, 1e-3))


def residual_misfit(layout: Layout, pool: Pool) -> tuple[float, str]:
    """The least p-value of three tests, corrected for their number, and what that test found."""
    tests = [_sharing_test(layout, pool.central(_EXAMINED))]
    if layout.model.scale > 0:
        tests += [shape_misfit(layout, pool), _neighbour_test(layout, pool)]
    chance, finding = min(tests)
    return min(1.0, float(len(tests) * chance)), finding


def _sharing_test(layout: Layout, pool: Pool) -> tuple[float, str]:
    shared = pool.size - len(np.unique(site_labels(pool, layout.nearest(pool)), axis=0))
    allowed = _CROWDING * pool.size * (_folded_law(layout)[0] + 1e-3) * layout.model.occupancy
    return stats.poisson.sf(shared - 1, allowed), f"{shared} points share their site with another"


def shape_misfit(layout: Layout, pool: Pool) -> tuple[float, str]:
    """The one of those tests that holds even where a point's nearest site is often not its own."""
    central = pool.central(_EXAMINED)
    taken = _taken_by_shift(pool)[central.owners]
    ample = taken <= 1 / _LEAST_FOR_SHAPE
    if not ample.any():
        return 1.0, ""
    displacements = layout.nearest(central).displacements[ample] / np.sqrt(1 - taken[ample, None])
    distance = max(
        stats.ks_2samp(seen, drawn, method="asymp").statistic
        for seen, drawn in zip(displacements.T, _folded_law(layout)[1].T, strict=True)
    )
    chance = pool.dim * special.kolmogorov(np.sqrt(len(displacements)) * max(distance - _SHAPE, 0))
    return chance, f"the displacements do not follow one {layout.model.law.name} law along each axis"


def _folded_law(layout: Layout) -> tuple[float, Array]:
    """From evenly spread draws: the share that end nearer another site, and the displacements from that."""
    model = layout.model
    uniform = stats.qmc.Sobol(model.dim, seed=0).random_base2(13).clip(1e-9, 1 - 1e-9)
    own = np.arange(len(uniform)) * len(layout.offsets) // len(uniform)
    nearest = layout.nearest_from_origin(layout.offsets[own] + model.scale * model.law.ppf(uniform))
    return float((nearest.cells.any(axis=1) | (nearest.lattices != own)).mean()), nearest.displacements


def _neighbour_test(layout: Layout, pool: Pool) -> tuple[float, str]:
    correlations, pairs = _neighbour_correlations(layout, pool)
    worst = correlations[np.abs(correlations).argmax()]
    chance = 2 * len(correlations) * special.ndtr(-np.sqrt(pairs) * max(abs(worst) - _CORRELATION, 0))
    return chance, f"neighbouring displacements are not independent (rank correlation {worst:.2f})"


def may_drift(layout: Layout, pool: Pool) -> bool:
    """Whether neighbours seem to be displaced together, if too weakly to reject the model.

    A short stretch of a very regular renewal process has Bragg peaks, and only this gives it away.
    """
    correlations, pairs = _neighbour_correlations(layout, pool)
    noise = -special.ndtri(_DOUBTED / pool.dim) / np.sqrt(max(pairs, 1))
    return bool(correlations.max() > max(noise, _DRIFT))


def _neighbour_correlations(layout: Layout, pool: Pool) -> tuple[Array, int]:
    """Along each axis, the rank correlation of neighbours' displacements; and the number of pairs."""
    central = pool.central(_EXAMINED)
    nearest = layout.nearest(central)
    labels = site_labels(central, nearest)
    _, site, loads = np.unique(labels, axis=0, return_inverse=True, return_counts=True)
    alone = loads[site.ravel()] == 1
    first, second = KDTree(labels[alone]).query_pairs(1.01, output_type="ndarray").T
    if len(first) < _LEAST_PAIRS:
        return np.zeros(pool.dim), 0
    n = np.count_nonzero(alone)
    ranks = (stats.rankdata(nearest.displacements[alone], axis=0) - (n + 1) / 2) * np.sqrt(12) / n
    taken = _taken_by_shift(pool)[central.owners[alone][first]]
    return (ranks[first] * ranks[second]).mean(axis=0) + (taken / (1 - taken)).mean(), len(first)


def _taken_by_shift(pool: Pool) -> Array:
    """For each of several patterns, the share of its displacements' variance that its own shift takes up."""
    return 1 / np.maximum(pool.counts, 1) if len(pool.windows) > 1 else np.zeros(1)
