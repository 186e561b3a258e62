"""A test that pooled patterns fill their windows alike."""

import numpy as np
from scipy import stats

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import Layout, site_labels
from pointproc.inference.fitting.pool import Pool

# Departures smaller than these pass, however significant.
_TOLERATED = 1.15  # as a factor
_VACANCY = 0.02  # as a share of the sites
_CUT = 0.35  # in spacings: the most that a side's place among blurred sites adds to its length


def count_misfit(layout: Layout, pool: Pool, sharp: bool) -> tuple[float, str]:
    """A p-value for the pattern whose number of points is least like the others'."""
    chances = _by_sites(layout, pool) if sharp else _by_volume(pool)
    worst = int(chances.argmin())
    finding = (
        f"the patterns differ in how full they are (number {worst + 1}, with {pool.counts[worst]:,} "
        "point(s), departs most), so check their windows or fit them one by one"
    )
    return min(1.0, float(2 * len(chances) * chances[worst])), finding


def _by_sites(layout: Layout, pool: Pool) -> Array:
    """Of the sites well inside a window, a binomial number are nearest to no point."""
    margin = layout.model.spacing / 2
    nearest = layout.nearest(pool)
    rows = np.unique(site_labels(pool, nearest), axis=0, return_index=True)[1]
    taken = Pool((pool.points - nearest.displacements)[rows], pool.owners[rows], pool.windows)
    sites = _count_inside(layout.sites_within(pool.windows), margin)
    vacant = np.maximum(sites - _count_inside(taken, margin), 0)
    share = vacant.sum() / max(sites.sum(), 1)
    too_many = stats.binom.sf(vacant - 1, sites, min(share * _TOLERATED + _VACANCY, 1))
    too_few = stats.binom.cdf(vacant, sites, max(share / _TOLERATED - _VACANCY, 0))
    return np.minimum(too_many, too_few)


def _count_inside(pool: Pool, margin: float) -> Array:
    return np.array(
        [
            np.count_nonzero(window.edge_distance(places[window.contains(places)]) > margin)
            for places, window in pool
        ]
    )


def _by_volume(pool: Pool) -> Array:
    """A blurred lattice's count varies less than a Poisson count."""
    spacing = (pool.volume / pool.size) ** (1 / pool.dim)
    expected = np.array([window.volume for window in pool.windows]) * pool.size / pool.volume
    sides = np.array([window.high - window.low for window in pool.windows])
    slack = _TOLERATED * (1 + _CUT * spacing / sides).prod(axis=1)
    too_many = stats.poisson.sf(pool.counts - 1, expected * slack)
    return np.minimum(too_many, stats.poisson.cdf(pool.counts, expected / slack))
