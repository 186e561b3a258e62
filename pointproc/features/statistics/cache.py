"""Computing statistics once for each pattern's content, so that folds, methods and shuffles share them."""

import hashlib
import threading
from collections.abc import Collection, Iterator
from typing import Any

from cachetools import LRUCache

from pointproc._support.progress import counted
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere, Window

_MOST_BYTES = 2**28  # in each process
_OVERHEAD_BYTES = 500  # of the Python objects around one result

Results = dict[PatternStatistic, Any]


def _size(results: Results) -> int:
    return sum(_OVERHEAD_BYTES + result.nbytes for result in results.values())


_cache: LRUCache[tuple[bytes, Window, float], Results] = LRUCache(_MOST_BYTES, _size)
_lock = threading.Lock()


def compute_statistics(
    X: Patterns, statistics: Collection[PatternStatistic], jitter: float
) -> dict[PatternStatistic, list[Any]]:
    """Each statistic's result for each pattern."""
    found = list(counted("measuring", _each_pattern(X, statistics, jitter), len(X))) if statistics else []
    return {statistic: [results[statistic] for results in found] for statistic in statistics}


def _each_pattern(X: Patterns, statistics: Collection[PatternStatistic], jitter: float) -> Iterator[Results]:
    marks = X.named_marks
    headings = repr([(name, getattr(column, "levels", None)) for name, column in marks.columns.items()])
    columns = [X.points, *marks.as_numbers()]
    for start, stop, window in zip(X.offsets, X.offsets[1:], X.windows, strict=False):
        content = b"".join([headings.encode(), *(column[start:stop].tobytes() for column in columns)])
        key = (hashlib.sha256(content).digest(), window, jitter)
        with _lock:
            results = _cache.get(key, {})
        if missing := [statistic for statistic in statistics if statistic not in results]:
            assert isinstance(window, Region | Sphere)
            pattern = SortedPattern(X.points[start:stop], marks.take(slice(start, stop)), window, jitter)
            results = results | {statistic: statistic.of(pattern) for statistic in missing}
            with _lock:
                _cache[key] = results
        yield results
