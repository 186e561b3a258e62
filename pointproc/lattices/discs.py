"""The chance that a site's point falls in a disc.

The point is displaced independently along each axis, so with x = R sin θ across a disc of radius R,

    P = ∫ f_s(R sin θ − a) · P(|b + s Z| ≤ R cos θ) · R cos θ dθ

for the site (a, b). Gauss-Legendre quadrature takes it in pieces, cut wherever either factor bends.
"""

import numpy as np

from pointproc._support.types import Array
from pointproc.lattices.geometry import LatticeModel
from pointproc.windows import Disc

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEGLIGIBLE = 1e-13
_SITES_AT_ONCE = 2**12
_FAR_NODES = 2**10


def disc_landing(model: LatticeModel, sites: Array, disc: Disc) -> Array:
    """The probability that each site's point, if it has one, falls in a disc of the plane."""
    if model.scale == 0:
        return disc.contains(model.nudged(sites)).astype(float)
    depths = disc.edge_distance(sites)
    chances = (depths > 0).astype(float)
    undecided = np.flatnonzero(np.abs(depths) < np.sqrt(2) * model.scale * model.law.reach(_NEGLIGIBLE))
    for rows in np.array_split(undecided, len(undecided) // _SITES_AT_ONCE + 1):
        chances[rows] = _integral(model, np.abs(sites[rows] - disc.centre), disc.radius)
    return chances.clip(max=1)


def far_mean(model: LatticeModel, disc: Disc, low: Array, high: Array) -> float:
    """How many points the sites outside a box send to the disc, if they are spread evenly."""
    if model.scale == 0:
        return 0.0
    places, weights = disc.quadrature(_FAR_NODES)
    from_within = model.landing(places, low, high)  # by the symmetry of the law
    return model.density * float(weights @ (1 - from_within))


def _bends(model: LatticeModel, radius: float) -> Array:
    """Displacements between which the law is smooth: 0, ±s, ±2s, ±4s and so on, across the disc."""
    farthest = min(model.law.reach(_NEGLIGIBLE), 4 * radius / model.scale)
    ladder = model.scale * 2 ** np.arange(np.ceil(np.log2(max(farthest, 1))) + 1)
    return np.concatenate([-ladder, [0], ladder])


def _integral(model: LatticeModel, sites: Array, radius: float) -> Array:
    """For sites measured from the disc's centre, in its first quadrant."""
    bends = _bends(model, radius)
    across = np.arcsin(np.clip((sites[:, :1] + bends) / radius, -1, 1))
    along = np.arccos(np.clip((sites[:, 1:] + bends) / radius, 0, 1))
    quarters = np.tile(np.linspace(-np.pi / 2, np.pi / 2, 5), (len(sites), 1))
    cuts = np.sort(np.hstack([across, along, -along, quarters]), axis=1)
    site, piece = np.nonzero(np.diff(cuts, axis=1) > 0)
    half = (cuts[site, piece + 1] - cuts[site, piece]) / 2
    angles = cuts[site, piece, None] + half[:, None] * (_NODES + 1)
    chords = radius * np.cos(angles) / model.scale
    density = np.exp(model.law.logpdf((radius * np.sin(angles) - sites[site, :1]) / model.scale))
    values = density * model.law.mass(sites[site, 1:] / model.scale, chords) * chords
    return np.bincount(site, half * (values @ _WEIGHTS), len(sites))
