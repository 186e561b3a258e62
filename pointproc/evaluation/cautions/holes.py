"""Holes: a tear in a tissue, or a dropout in a record, inside the window that was given or inferred.

A clustered pattern has large voids too, but many of like size. A hole stands out from the next largest.
"""

import functools
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import cKDTree

from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Evidence
from pointproc.windows import Region, Window
from pointproc.windows.base import mesh
from pointproc.windows.disc import ball_volume

_LEAST_POINTS = 20
_PROBES = 1024  # places that are tried as a void's middle
_RIVAL = 3  # the void, by size, that the largest is set against
_LEAST_RATIO = 2.5  # of their volumes, for a class's median: for Poisson points it is about 1.4
_LEAST_MISSING = 4.0  # points that it would hold beyond log n, which is about what the largest does by luck


def _voids(points: Array, window: Window) -> Array:
    """The volumes of the few largest empty balls that are apart, and lie among the points."""
    assert isinstance(window, Region)
    if window.dim == 1:
        return np.sort(np.diff(np.sort(points[:, 0])))[::-1][:_RIVAL]
    along = round(_PROBES ** (1 / window.dim))
    probes = mesh(
        [
            np.linspace(low, high, along)
            for low, high in zip(points.min(axis=0), points.max(axis=0), strict=True)
        ]
    )
    probes = probes[window.contains(probes)]
    if window.dim == 2:
        probes = probes[shapely.contains_xy(shapely.convex_hull(shapely.linestrings(points)), *probes.T)]
    radii = cKDTree(points, balanced_tree=False).query(probes)[0]
    radii = np.minimum(radii, window.edge_distance(probes))
    found = []
    for _ in range(_RIVAL):
        if not len(radii):
            return np.full(_RIVAL, np.nan)
        largest = radii.argmax()
        found.append(radii[largest])
        apart = np.linalg.norm(probes - probes[largest], axis=1) > radii[largest] + radii
        probes = probes[apart]
        radii = radii[apart]
    return ball_volume(window.dim) * np.array(found) ** window.dim


def holes(evidence: Evidence) -> Iterator[str]:
    X = evidence.patterns
    if not isinstance(X.frame, Region) or X.frame.dim > 3:
        return
    windows = X.windows

    @functools.cache
    def voids(row: int) -> Array:
        """As shares of the window."""
        enough = X.counts[row] >= _LEAST_POINTS
        return _voids(X[row], windows[row]) / windows[row].volume if enough else np.full(_RIVAL, np.nan)

    with np.errstate(divide="ignore", invalid="ignore"):
        found = evidence.contrast(evidence.of_some(lambda row: voids(row)[0] / voids(row)[-1]))
    if found is None or found.high_value < _LEAST_RATIO:
        return
    rows = evidence.codes == evidence.classes.index(found.high)
    shares = evidence.of_some(lambda row: voids(row)[0])[rows]
    counts = np.maximum(X.counts[rows], 1)
    if np.nanmedian(shares * counts - np.log(counts)) > _LEAST_MISSING:
        yield (
            f"Patterns of {found.high} have a hole: an empty {'stretch' if X.frame.dim == 1 else 'patch'} "
            f"of typically {np.nanmedian(shares):.0%} of the window or more, {found.high_value:.1f} times "
            f"their third largest, against {found.low_value:.1f} times in {found.low}. If nothing could be "
            "seen there, that alone can tell them apart. Give windows that leave it out, with "
            "--own-windows or --window."
        )
