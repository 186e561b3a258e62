"""When each unit was observed. Time that was not observed is never silence."""

import numpy as np

from pointproc._support.types import Array

_ROUNDING = 1e-6  # seconds
# A Poisson train has a pause this many times its mean gap once in 20,000 gaps.
_LONG_PAUSE = 10
# A stretch in which so many spikes were to be expected, and none fell, was not being recorded.
_SURE_COUNT = 30
_EDGE = 0.1  # of a window, at each of its ends
ALWAYS = np.array([[-np.inf, np.inf]])


def merged(intervals: Array) -> Array:
    """Shape (n, 2): in order, with those that touch or overlap joined. An end that is NaN is open."""
    intervals = np.where(np.isnan(intervals), ALWAYS, intervals)
    intervals = intervals[intervals[:, 1] > intervals[:, 0]]
    if not len(intervals):
        return intervals
    starts, stops = intervals[np.argsort(intervals[:, 0])].T
    stops = np.maximum.accumulate(stops)
    first = np.append(True, starts[1:] > stops[:-1] + _ROUNDING)
    return np.column_stack([starts[first], stops[np.roll(first, -1)]])


def complement(intervals: Array) -> Array:
    """The rest of time."""
    gaps = np.concatenate([[-np.inf], merged(intervals).ravel(), [np.inf]]).reshape(-1, 2)
    return gaps[gaps[:, 1] > gaps[:, 0]]


def without(intervals: Array, removed: Array) -> Array:
    return complement(np.concatenate([complement(intervals), removed]))


def covers(observed: Array, starts: Array, stops: Array) -> Array:
    """Whether each span lies within one of some merged intervals."""
    before = np.searchsorted(observed[:, 0], starts + _ROUNDING, side="right") - 1
    ends = np.append(observed[:, 1], -np.inf)[before]
    return ends >= stops - _ROUNDING


def recorded_span(trains: list[Array]) -> Array:
    """Shape (1, 2): when the recording can have been running, to judge by its sorted spikes.

    It may reach a long pause beyond the first and the last, but not before the session's start at 0.
    """
    filled = [train for train in trains if len(train)]
    first = min(train[0] for train in filled)
    last = max(train[-1] for train in filled)
    pause = _LONG_PAUSE * (last - first) / sum(map(len, filled))
    return np.array([[first - pause if first < 0 else max(first - pause, 0), last + pause]])


def counts_within(trains: list[Array], intervals: Array) -> Array:
    """The number of spikes of all units in each interval, with its ends."""
    counts = np.zeros(len(intervals), dtype=np.int64)
    for train in trains:
        counts += np.searchsorted(train, intervals[:, 1], "right") - np.searchsorted(train, intervals[:, 0])
    return counts


def is_kept_only_within(trains: list[Array], trials: Array) -> bool:
    """Whether the file plainly holds no spikes but those of its trials, which are merged intervals."""
    total = sum(map(len, trains))
    inside = counts_within(trains, trials).sum()
    between = (trials[1:, 0] - trials[:-1, 1]).sum()
    return bool(inside == total and total * between > _SURE_COUNT * np.diff(trials).sum())


def has_dead_edge(trains: list[Array], spans: Array, cuts: Array) -> bool:
    """Whether one end of the `cuts` has no spike wherever it is beyond the trials' `spans`, by no chance."""
    starts, stops = cuts.T
    edge = _EDGE * (stops - starts)
    early = np.column_stack([starts, starts + edge])[starts + edge <= spans[:, 0]]
    late = np.column_stack([stops - edge, stops])[stops - edge >= spans[:, 1]]
    expected = _EDGE * counts_within(trains, cuts).mean()
    return any(
        expected * len(ends) > _SURE_COUNT and not counts_within(trains, ends).any() for ends in (early, late)
    )


def count_beyond(trains: list[Array], spans: Array) -> int:
    """How many `spans` lie wholly before or after the recording, if that can be no chance."""
    ((first, last),) = recorded_span(trains)
    beyond = (spans[:, 0] > last) | (spans[:, 1] < first)
    expected = sum(map(len, trains)) * np.diff(spans[beyond]).sum()
    return int(beyond.sum()) if expected > _SURE_COUNT * (last - first) else 0
