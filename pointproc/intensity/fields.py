"""Kernel sums over groups of points: on a grid where one fits, otherwise term by term."""

from dataclasses import replace

import numpy as np

from pointproc._support.types import Array
from pointproc.intensity.direct import DirectField
from pointproc.intensity.grid import GridField, GridLimits, cached_grid
from pointproc.windows import Window

KernelField = GridField | DirectField


def kernel_field(
    window: Window,
    points: Array,
    groups: Array,
    count: int,
    sigma: float,
    kernel: str,
    *,
    fine: bool = True,
    masses: Array | None = None,
    limits: GridLimits | None = None,
) -> KernelField:
    """The kernel sums of `count` groups of points.

    A field gives `sums(points)`, shape (n, count); the edge correction `mass(points)` to divide them
    by; that ratio, `corrected(points)`; and `totals()`, its integral. `sums(points, starts, width)` gives
    only `width` groups for each point, from its own start. A grid that is not `fine` has half
    the resolution, enough to compare bandwidths.
    """
    masses = np.ones(len(points)) if masses is None else masses
    limits = limits or GridLimits()
    if sigma >= limits.finest_sigma(window, kernel):
        grid = cached_grid(window, sigma, kernel, fine, limits)
        return GridField(grid, grid.smooth(grid.bin(points, groups, count, masses)))
    return DirectField(window, sigma, kernel, points, np.eye(count)[groups] * masses[:, None])


def mix(field: KernelField, weights: Array) -> KernelField:
    """The field whose group j is the sum over i of ``weights[i, j]`` times group i."""
    return replace(field, values=field.values @ weights)
