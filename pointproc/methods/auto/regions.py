"""Choosing the regions in which `auto` counts points, at a few resolutions."""

import numpy as np

from pointproc._support.types import Array
from pointproc.methods.auto.lens import Regions, View
from pointproc.windows import Region, Window

_MOST_COLUMNS = 1500


def _shares(centres: Array, count: int, frame: Window) -> tuple[Array, Array]:
    """How each tile is shared among `count` regions, and the regions' middles."""
    middles = centres[:count]
    if isinstance(frame, Region) and count < len(centres) / 2:  # Lloyd's steps draw them in from the edges
        for _ in range(8):
            members = np.eye(count)[frame.pairwise(centres, middles).argmin(axis=1)] + 1e-6
            middles = members.T @ centres / members.sum(axis=0)[:, None]
    distances = frame.pairwise(centres, middles)
    spacing = np.median(np.sort(frame.pairwise(middles, middles), axis=1)[:, 1]) + 1e-9 * frame.diameter
    width = (0.45 if count < len(centres) / 3 else 0.8) * spacing
    weights = np.exp(-0.5 * (distances**2 - distances.min(axis=1, keepdims=True) ** 2) / width**2)
    weights[weights < 1e-3] = 0
    return weights / weights.sum(axis=1, keepdims=True), middles


def _regions(view: View, count: int, by_type: bool) -> Regions:
    tiling, X = view.lens.tiling, view.patterns
    assert tiling is not None
    shares, middles = _shares(tiling.centres, min(count, len(tiling)), X.frame)
    places = [", ".join(f"{value:.4g}" for value in middle[:3]) for middle in middles]
    places = [f"around {place}" if X.frame.dim == 1 else f"around ({place})" for place in places]
    kinds = view.types.levels if by_type else ["points"]
    usual = None
    if X.own_windows:
        usual = view.tile_counts(by_type).sum(axis=0).reshape(len(kinds), -1) / (
            view.exposures.sum(axis=0) + 1e-9
        )
    return Regions(shares, tuple(f"{kind} {place}" for kind in kinds for place in places), by_type, usual)


def choose_regions(view: View) -> dict[str, Regions]:
    """Coarse and fine regions for all the points, and for each type as far as that leaves
    few enough columns.
    """
    if view.lens.tiling is None:
        return {}
    coarse, fine = (8, 32) if view.patterns.frame.dim == 1 else (16, 160)
    found = {"places": _regions(view, coarse, False), "fine places": _regions(view, fine, False)}
    if view.lens.types is not None:
        most = _MOST_COLUMNS // len(view.lens.types.levels)
        found["typed places"] = _regions(view, min(4, most), True)
        if most >= 8:
            found["fine typed places"] = _regions(view, min(24, most), True)
    return found
