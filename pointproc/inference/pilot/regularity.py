"""How regular the events on a line are: measured by local variation, and drawn as gamma renewal trains.

The local variation of successive gaps (Shinomoto, Shima and Tanji 2003) hardly depends on the rate. Its mean
is 3 / (2 κ + 1) for gamma gaps of shape κ.
"""

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.pilot.bins import Bins
from pointproc.patterns import Patterns

_VARIATIONS = (0.005, 2.5)  # shapes of about 300 and 0.1
_BORROWED = 30  # pairs of gaps that a type's own variation takes from that of all types


def _pairs_of_gaps(X: Patterns, types: Array) -> tuple[Array, Array, Array]:
    """The variation of each two successive gaps in a train, with their pattern and their type."""
    order = np.lexsort((X.points[:, 0], types, X.owners))
    owners = X.owners[order]
    types = types[order]
    gaps = np.diff(X.points[order, 0])
    sums = gaps[1:] + gaps[:-1]
    kept = (owners[2:] == owners[:-2]) & (types[2:] == types[:-2]) & (sums > 0)
    return 3 * (np.diff(gaps)[kept] / sums[kept]) ** 2, owners[2:][kept], types[2:][kept]


def usual_variations(X: Patterns, types: Array, kinds: int) -> Array:
    """Each type's."""
    variations, _, own = _pairs_of_gaps(X, types)
    overall = (variations.sum() + 1) / (len(variations) + 1)
    sums = np.bincount(own, variations, kinds) + _BORROWED * overall
    return sums / (np.bincount(own, minlength=kinds) + _BORROWED)


def excess_variations(X: Patterns, types: Array, codes: Array, usual: Array) -> Array:
    """Each pattern's, beyond the usual; shape (patterns, 1). A class's mean weighs all pairs alike."""
    variations, owners, own = _pairs_of_gaps(X, types)
    sums = np.bincount(owners, variations - usual[own], len(X))
    pairs = np.bincount(owners, minlength=len(X))
    of_class = np.maximum(np.bincount(codes, pairs), 1)
    mean = (np.bincount(codes, sums) / of_class)[codes]
    return (mean + (sums - mean * pairs) / (of_class / np.bincount(codes))[codes])[:, None]


def draw_trains(
    bins: Bins, expected: Array, variations: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Events' times and trains. The `expected` counts, by train and bin, may run on past the window."""
    shapes = (3 / np.clip(variations, *_VARIATIONS) - 1) / 2
    totals = expected.sum(axis=1)
    # In operational time the mean gap is 1. The start falls in a gap in proportion to its length.
    latest = rng.random(len(totals)) * rng.gamma(shapes + 1, 1 / shapes)
    times = [latest.copy()]
    trains = [np.arange(len(totals))]
    while len(running := np.flatnonzero(latest < totals)):
        steps = (1.2 * (totals - latest)[running]).astype(int) + 4
        own = running.repeat(steps)
        sums = rng.gamma(shapes[own], 1 / shapes[own]).cumsum()
        ends = steps.cumsum() - 1
        times.append(sums + (latest[running] - np.append(0, sums[ends[:-1]])).repeat(steps))
        trains.append(own)
        latest[running] = times[-1][ends]
    drawn = np.concatenate(times)
    own = np.concatenate(trains)
    inside = drawn < totals[own]
    drawn = drawn[inside]
    own = own[inside]
    readings = np.append(0, expected.cumsum())
    places = np.interp(drawn + (totals.cumsum() - totals)[own], readings, np.arange(len(readings)))
    return bins.window.low + bins.sides * (places - own * expected.shape[1])[:, None], own
