"""Holes: a tear in a tissue, or a dropout in a record, inside the window that was given or inferred.

A clustered pattern has large voids too, but many of like size. A hole stands out from the next largest,
and around it the points are about as evenly spread as in the other classes.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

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
_LEAST_ROOM = 0.55  # of the other class's room around a point: a hole takes some away, and clusters far more


class _Voids(NamedTuple):
    """Volumes of empty balls.

    Attributes:
        largest, rival: The first and the last of the few largest that are apart, and lie among the points.
        room: The median one from a point to its nearest neighbour.
    """

    largest: float = np.nan
    rival: float = np.nan
    room: float = np.nan


def _voids_on_line(points: Array) -> _Voids:
    gaps = np.sort(np.diff(np.sort(points[:, 0])))
    return _Voids(gaps[-1], gaps[-_RIVAL], float(np.median(gaps)))


def _voids(points: Array, window: Window) -> _Voids:
    assert isinstance(window, Region)
    if window.dim == 1:
        return _voids_on_line(points)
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
    tree = cKDTree(points, balanced_tree=False)
    room = np.median(tree.query(points[:: 1 + len(points) // _PROBES], k=2)[0][:, 1])
    radii = tree.query(probes)[0]
    radii = np.minimum(radii, window.edge_distance(probes))
    found = []
    for _ in range(_RIVAL):
        if not len(radii):
            return _Voids()
        largest = radii.argmax()
        found.append(radii[largest])
        apart = np.linalg.norm(probes - probes[largest], axis=1) > radii[largest] + radii
        probes = probes[apart]
        radii = radii[apart]
    return _Voids(*ball_volume(window.dim) * np.array([found[0], found[-1], room]) ** window.dim)


def holes(evidence: Evidence) -> Iterator[str]:
    X = evidence.patterns
    if not isinstance(X.frame, Region) or X.frame.dim > 3:
        return
    windows = X.windows

    @functools.cache
    def voids(row: int) -> _Voids:
        """As shares of the window."""
        if X.counts[row] < _LEAST_POINTS:
            return _Voids()
        return _Voids(*np.divide(_voids(X[row], windows[row]), windows[row].volume))

    with np.errstate(divide="ignore", invalid="ignore"):
        found = evidence.contrast(evidence.of_some(lambda row: voids(row).largest / voids(row).rival))
    if found is None or found.high_value < _LEAST_RATIO:
        return
    holed, whole = (evidence.codes == evidence.classes.index(name) for name in (found.high, found.low))
    room = evidence.of_some(lambda row: voids(row).room) * X.counts
    if np.nanmedian(room[holed]) < _LEAST_ROOM * np.nanmedian(room[whole]):
        return
    shares = evidence.of_some(lambda row: voids(row).largest)[holed]
    counts = np.maximum(X.counts[holed], 1)
    if np.nanmedian(shares * counts - np.log(counts)) > _LEAST_MISSING:
        yield (
            f"Patterns of {found.high} have a hole: an empty {'stretch' if X.frame.dim == 1 else 'patch'} "
            f"of typically {np.nanmedian(shares):.0%} of the window or more, {found.high_value:.1f} times "
            f"their third largest, against {found.low_value:.1f} times in {found.low}. If nothing could be "
            "seen there, that alone can tell them apart. Give windows that leave it out, with "
            "--own-windows or --window."
        )
