"""The resolution to which coordinates were recorded, and spreading points back over what it hides.

Rounding makes points coincide and keeps the others a whole step apart, which looks like clustering or like
regularity. A Poisson pattern that is rounded and then spread evenly over its cells is Poisson again.
"""

import zlib

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns, window_or_windows
from pointproc.sharing import shared
from pointproc.windows import Region

_NEGLIGIBLE = 0.01  # a step, in mean spacings
_MOST_VALUES, _LEAST_VALUES = 20_000, 7
_TOLERANCE = 2e-3  # of a step
_MOST_DIVISIONS = 200
_DECIMALS = 10.0 ** np.arange(9, -10, -1)


def _fitted(levels: Array, step: float, tolerance: float) -> float:
    """About `step`, if all the levels are that near to whole multiples of it apart; otherwise 0."""
    gaps = np.diff(levels)
    for reach in (3, 100, 1e4, np.inf):  # longer gaps sharpen the step, once it is sharp enough to count them
        short = gaps[gaps <= max(reach * step, gaps.min())]
        step = short.sum() / max(np.rint(short / step).sum(), 1)
    multiples = np.rint(gaps / step)
    misses = levels[1:] - levels[0] - step * multiples.cumsum()
    return float(step) if multiples.all() and np.abs(misses).max() <= tolerance * step else 0.0


def _exact_step(levels: Array, least: float, noise: float) -> float:
    gaps = np.sort(np.diff(levels))[:12]
    candidates = gaps[0] / np.arange(1, min(gaps[0] / max(least, 1e-300), _MOST_DIVISIONS) + 1 + 1e-9).astype(
        int
    )
    candidates = np.append(
        candidates, _DECIMALS[(candidates[-1] > _DECIMALS) & (max(least, 100 * noise) < _DECIMALS)]
    )
    ratios = gaps / candidates[:, None]
    near = np.abs(ratios - np.rint(ratios)) <= _TOLERANCE + np.minimum(noise / gaps[0] * ratios, 0.1)
    for step in candidates[near.all(axis=1)][:3]:
        if found := _fitted(levels, step, _TOLERANCE + min(noise / step, 0.1)):
            return found
    return 0.0


def recording_step(values: Array, least: float = 0.0) -> float:
    """The step of the grid on which some numbers lie; 0 if there is none, or none above `least`."""
    values = values[:: 1 + len(values) // _MOST_VALUES]
    levels = np.unique(values)
    if len(levels) < 2 or (len(levels) < _LEAST_VALUES and len(values) < 2 * len(levels)):
        return 0.0
    single = (levels.astype(np.float32) == levels).all() and (levels % 2.0**-4).any()
    noise = 2 * float(np.spacing(np.abs(levels).max().astype(np.float32 if single else float)))
    levels = levels[np.append(True, np.diff(levels) > (0 if single else 4 * noise))]  # alike but for rounding
    if len(levels) < 2 or (smallest := np.diff(levels).min()) < least:
        return 0.0
    exact = _exact_step(levels, least, noise)
    # Pixels converted to μm and rounded again, or months as days, are only near a grid.
    if exact < smallest / 4 and len(levels) >= _LEAST_VALUES and len(values) > 1.2 * len(levels):
        return _fitted(levels, float(np.quantile(np.diff(levels), 0.2)), 0.12) or exact
    return exact


def negligible_step(points: Array, volume: float) -> float:
    """The step below which rounding does not matter, for points in a window of that volume."""
    return float(_NEGLIGIBLE * (volume / max(len(points), 1)) ** (1 / points.shape[1]))


def coarse_steps(points: Array, volume: float) -> Array:
    """Each axis's step, or 0 where it is negligible beside the points' spacing in a window of that volume."""
    least = negligible_step(points, volume)
    return np.array([recording_step(column, least) for column in points.T])


def fills_grid(points: Array, steps: Array) -> bool:
    """Whether the points take a good share of the grid's nodes, one each, as a true lattice's do."""
    if not steps.all():
        return False
    nodes = np.rint((points - points.min(axis=0)) / steps)
    taken, cells = len(np.unique(nodes, axis=0)), np.prod(nodes.max(axis=0) + 1)
    repeats_by_chance = len(points) + cells * np.expm1(-len(points) / cells)
    return bool(taken > cells / 4 and len(points) - taken < 0.3 * repeats_by_chance)


def spread(points: Array, steps: Array, window: Region | None, rng: np.random.Generator) -> Array:
    """Each point anywhere in its cell, within the window.

    A cell is centred on its value, unless the window's edges show that values were rounded down or up.
    """
    shift = np.zeros(len(steps))
    if window is not None:
        below, above = points.min(axis=0) - window.low, window.high - points.max(axis=0)
        shift = 0.5 * ((below < steps / 4) & (above > 0.75 * steps)) - 0.5 * (
            (above < steps / 4) & (below > 0.75 * steps)
        )
    found, waiting = points.copy(), np.arange(len(points))
    for _ in range(30):
        tried = points[waiting] + steps * (shift + rng.uniform(-0.5, 0.5, (len(waiting), len(steps))))
        inside = np.ones(len(tried), dtype=bool) if window is None else window.contains(tried)
        found[waiting[inside]], waiting = tried[inside], waiting[~inside]
        if not len(waiting):
            break
    return found


def spread_alike(points: Array, steps: Array, window: Region | None) -> Array:
    """The same, but always alike for one pattern, whatever its order, units and origin."""
    nodes = np.where(steps > 0, np.rint((points - points.min(axis=0)) / np.where(steps, steps, 1)), 0)
    order, found = np.lexsort([*points.T, *nodes.T]), np.empty_like(points)
    rng = np.random.default_rng(zlib.crc32(nodes[order].astype("<i8").tobytes()))
    found[order] = spread(points[order], steps, window, rng)
    return found


@shared
def _may_be_rounded(X: Patterns, volumes: Array) -> Array:
    """A quick first look at all the patterns: False for one whose every axis has a negligible gap."""
    counts = X.counts
    if not 1 < counts.max(initial=0) <= min(_MOST_VALUES, 8 * counts.mean()):  # they would not fit one table
        return counts > 1
    least = _NEGLIGIBLE * (volumes / np.maximum(counts, 1)) ** (1 / X.points.shape[1])
    filled, fine = np.arange(counts.max()) < counts[:, None], np.ones(len(X), dtype=bool)
    for column in X.points.T:
        table = np.full(filled.shape, np.nan)
        table[filled] = column
        gaps = np.diff(np.sort(table, axis=1), axis=1)
        smallest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        fine &= (smallest > 8 * np.spacing(np.abs(column).max())) & (smallest < 0.999 * least)
    return ~fine & (counts > 1)


@shared
def _steps_to_spread(points: Array, volume: float) -> Array | None:
    steps = coarse_steps(points, volume)
    return steps if steps.any() and not fills_grid(points, steps) else None


def unrounded(X: Patterns) -> Patterns:
    """The patterns, with each one that was plainly rounded spread over its cells."""
    if not isinstance(X.frame, Region):
        return X
    points, windows = X.points, X.windows
    for number in np.flatnonzero(_may_be_rounded(X, X.volumes)).tolist():
        start, own, window = X.offsets[number], X[number], windows[number]
        assert isinstance(window, Region)
        if (steps := _steps_to_spread(own, window.volume)) is not None:
            points = points.copy() if points is X.points else points
            points[start : start + len(own)] = spread_alike(own, steps, window)
    return X if points is X.points else Patterns(points, X.offsets, window_or_windows(X), X.marks)


def describe_steps(steps: Array, unit: str = "") -> str:
    """As in ``steps of 1 along axis 3``."""
    if len(set(steps.round(12))) == 1:
        return f"steps of {steps[0]:.4g}{unit}"
    return "steps of " + " and ".join(
        f"{step:.4g} along axis {axis}" for axis, step in enumerate(steps, 1) if step
    )
