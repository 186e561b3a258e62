"""What the displacements from a visible lattice say about vacancies, and about the fit."""

from dataclasses import replace

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

from pointproc._support.types import Array
from pointproc.inference.fitting.sharp import nearest_sites
from pointproc.lattices.geometry import LatticeModel
from pointproc.windows import Region

_EXAMINED = 20_000
# Departures smaller than these pass, however significant.
_CORRELATION = 0.15
_SHAPE = 0.03
_CROWDING = 1.5


def sites_within(model: LatticeModel, window: Region) -> Array:
    """The sites that lie in the window."""
    sites = model.sites(model.indices_within(window.low, window.high))
    return sites[window.contains(sites)]


def occupied_share(model: LatticeModel, points: Array, window: Region, sites: Array) -> float:
    """Points for each of the window's `sites`, both weighted down near the edge; 1 if chance explains it."""
    ramp = 2 * model.spacing
    seen, expected = (np.clip(window.edge_distance(places) / ramp - 0.1, 0, 1) for places in (points, sites))
    blur = min((model.scale * model.law.reach(0.2) / ramp) ** 2, 0.25)
    far = 2.0 ** np.arange(np.log2(1 + window.diameter / model.spacing))  # points cross the edge from afar
    strays = far @ model.law.cdf(-far * model.spacing / model.scale) if model.scale else 0
    noise = np.sqrt((np.count_nonzero(expected < 1) + 1) * (blur + strays))
    missing = expected.sum() - seen.sum()
    return max(float(seen.sum() / expected.sum()), 0.01) if missing > max(3.5 * noise, 0.5) else 1.0


def vacancies_are_patterned(model: LatticeModel, points: Array, window: Region) -> bool:
    """Whether the vacancy of a site clearly depends on its neighbours', as with holes or a honeycomb."""
    points = _central(points)
    sites = sites_within(model, window)
    inner = (sites > points.min(axis=0)).all(axis=1) & (sites < points.max(axis=0)).all(axis=1)
    cells = model.cell_of(sites[inner & (window.edge_distance(sites) > model.spacing / 2)])
    pairs = KDTree(cells).query_pairs(1.01, output_type="ndarray")
    filled = KDTree(nearest_sites(model, points)[0]).query(cells)[0] == 0
    if not len(pairs) or filled.std() == 0:
        return False
    scores = (filled - filled.mean()) / filled.std()
    return abs((scores[pairs[:, 0]] * scores[pairs[:, 1]]).mean()) > _CORRELATION + 3.5 / np.sqrt(len(pairs))


def _central(points: Array) -> Array:
    if len(points) <= _EXAMINED:
        return points
    distances = np.abs(points - np.median(points, axis=0)).max(axis=1)
    return points[np.argpartition(distances, _EXAMINED)[:_EXAMINED]]


def residual_misfit(model: LatticeModel, points: Array) -> tuple[float, str]:
    """The least p-value of three tests, corrected for their number, and what that test found."""
    points = _central(points)
    cells, offsets = nearest_sites(model, points)
    _, site, loads = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    # Evenly spread draws from the law, folded as the data are.
    uniform = stats.qmc.Sobol(model.dim, seed=0).random_base2(13).clip(1e-9, 1 - 1e-9)
    centred = replace(model, origin=np.zeros(model.dim))
    moves, folded = nearest_sites(centred, model.scale * model.law.ppf(uniform))

    shared = len(points) - len(loads)
    allowed = _CROWDING * len(points) * (moves.any(axis=1).mean() + 1e-3) * model.occupancy
    tests = [(stats.poisson.sf(shared - 1, allowed), f"{shared} points share their site with another")]
    if model.scale > 0:
        alone = loads[site.ravel()] == 1
        tests += [_shape_test(offsets, folded, model.law.name), _neighbour_test(cells[alone], offsets[alone])]
    chance, finding = min(tests)
    return min(1.0, float(len(tests) * chance)), finding


def _shape_test(offsets: Array, folded: Array, law: str) -> tuple[float, str]:
    distance = max(
        stats.ks_2samp(seen, drawn, method="asymp").statistic
        for seen, drawn in zip(offsets.T, folded.T, strict=True)
    )
    chance = offsets.shape[1] * special.kolmogorov(np.sqrt(len(offsets)) * max(distance - _SHAPE, 0))
    return chance, f"the displacements do not follow one {law} law along each axis"


def _neighbour_test(cells: Array, offsets: Array) -> tuple[float, str]:
    pairs = KDTree(cells).query_pairs(1.01, output_type="ndarray")
    if len(pairs) < 4:
        return 1.0, ""
    ranks = (stats.rankdata(offsets, axis=0) - (len(offsets) + 1) / 2) * np.sqrt(12) / len(offsets)
    correlations = (ranks[pairs[:, 0]] * ranks[pairs[:, 1]]).mean(axis=0)
    worst = correlations[np.abs(correlations).argmax()]
    chance = 2 * len(correlations) * special.ndtr(-np.sqrt(len(pairs)) * max(abs(worst) - _CORRELATION, 0))
    return chance, f"neighbouring displacements are not independent (rank correlation {worst:.2f})"
