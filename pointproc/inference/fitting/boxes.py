"""The box within a window, and the density of points in such boxes."""

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting.pool import Pool
from pointproc.inference.one_pattern import inner_box
from pointproc.windows import Box, Region
from pointproc.windows.base import mesh

_RAMP = 6  # spacings over which a point's weight rises from the edge
_HALVINGS = 12


def box_within(window: Region) -> Box:
    """The window if it is a box, or else a large box within it. A solid must be convex."""
    if isinstance(window, Box) or window.dim < 3:
        return inner_box(window)
    centre = window.quadrature(2**12)[0].mean(axis=0)
    half = (window.high - window.low) / 2
    corners = half * mesh([np.array([-1.0, 1.0])] * window.dim)
    share = 0.0
    for step in 0.5 ** np.arange(1, _HALVINGS):
        if window.contains(centre + (share + step) * corners).all():
            share += step
    return Box(centre - share * half, centre + share * half)


def tapered_density(pool: Pool) -> float:
    """Points per unit volume, counted with weights that fall smoothly to 0 at the edge of a box.

    A plain count of a sharp lattice is off by up to a row of sites, as the edge happens to cut its cells.
    """
    spacing = (pool.volume / pool.size) ** (1 / pool.dim)
    boxes = {window: box_within(window) for window in set(pool.windows)}
    weight = 0.0
    volume = 0.0
    for points, window in pool:
        box = boxes[window]
        ramp = np.minimum(_RAMP * spacing, (box.high - box.low) / 2)
        depth = np.minimum(points - box.low, box.high - points)
        weight += _smooth_step(depth / ramp).prod(axis=1).sum()
        volume += (box.high - box.low - ramp).prod()
    return float(weight / volume) or pool.size / pool.volume


def _smooth_step(u: Array) -> Array:
    """Rises from 0 to 1 between 0 and 1, with no jump in its first two derivatives; its mean there is ½."""
    u = u.clip(0, 1)
    return u - np.sin(2 * np.pi * u) / (2 * np.pi)
