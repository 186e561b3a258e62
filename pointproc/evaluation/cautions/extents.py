"""Records that stop short of their window.

A response that dies away also leaves an empty end, and so does a quiet or bursty record. So a record counts
as short only if it stops abruptly, and is then silent for longer than its own gaps would explain.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pointproc._support.numbers import TINY
from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Evidence
from pointproc.patterns import Patterns
from pointproc.windows import Region

_LAST_GAPS = 3  # are set against the
_EARLIER_GAPS = 6  # before them.
_MOST_SLOWING = 1.9  # their ratio is 1 at an abrupt end, and about 3 in a Gaussian or exponential tail
_LEAST_SILENCE = 2.5  # in expected waits, for a class's median: by luck it is 0.7
_MANY_POINTS = 30  # with fewer, any tail looks abrupt; so the class's pooled points must end abruptly too,
_POOLED_TAIL = 0.1  # as this share of them shows against twice as many before it
_PLAIN_SILENCE = 8.0  # for one pattern: by luck that is one time in thousands
_PLAIN_SHARE = 0.02  # of the window's side, or of all the points, that lies beyond such an end
_PLAIN_PATTERNS = 0.15  # the share of them that must plainly stop short
_QUIET = 0.25  # of the median count: such a pattern may be one burst, wherever it lies
_MOST_LOOKED_AT = 300  # patterns
_MOST_POOLED = 20_000  # points


class _End(NamedTuple):
    """One end of a pattern along one axis.

    Attributes:
        silence: The empty stretch, in the waits that the pattern's own gaps would lead one to expect.
        share: The same as a share of the window's side.
        last, earlier: The mean of the last few gaps, and of those before them; they sum to 1.
    """

    silence: float
    share: float
    last: float
    earlier: float


def _end(X: Patterns, row: int, axis: int, sign: int) -> _End:
    """The high end if `sign` is 1, and the low if it is −1. All is NaN with too few points."""
    window = X.windows[row]
    assert isinstance(window, Region)
    values = np.unique(sign * X[row][:, axis])
    if len(values) <= _LAST_GAPS + _EARLIER_GAPS:
        return _End(np.nan, np.nan, np.nan, np.nan)
    gaps = np.diff(values)
    empty = max(sign * window.low[axis], sign * window.high[axis]) - values[-1]
    nearer = gaps[min(len(gaps) // 2, len(gaps) - _LAST_GAPS - _EARLIER_GAPS) :]
    wait = nearer @ nearer / nearer.sum() / 2  # from a random moment to the next event
    last = gaps[-_LAST_GAPS:].mean()
    earlier = gaps[-_LAST_GAPS - _EARLIER_GAPS : -_LAST_GAPS].mean()
    share = empty / (window.high[axis] - window.low[axis])
    return _End(
        empty / max(wait, gaps.min(), TINY), share, last / (last + earlier), earlier / (last + earlier)
    )


def _ends(X: Patterns) -> list[tuple[int, int]]:
    """Each axis and sign."""
    return (
        [(axis, sign) for axis in range(X.frame.dim) for sign in (1, -1)]
        if isinstance(X.frame, Region)
        else []
    )


def _is_abrupt(ends: Array) -> bool:
    """For rows of `_End` that are pooled."""
    found = _End(*np.nansum(ends, axis=0))
    return found.last < _MOST_SLOWING * found.earlier


def _pool_is_abrupt(values: Array) -> bool:
    """At its high end."""
    earlier, last = np.diff(np.quantile(values, [1 - 3 * _POOLED_TAIL, 1 - _POOLED_TAIL, 1]))
    return bool(last < _MOST_SLOWING * earlier / 2)


def _share_beyond(X: Patterns, rows: Array, axis: int, sign: int) -> Array:
    """For each of those patterns, the share of all the points that lie beyond its end."""
    pooled = np.sort(sign * X.points[:: 1 + len(X.points) // _MOST_POOLED, axis])
    ends = [(sign * X[row][:, axis]).max(initial=-np.inf) for row in rows.tolist()]
    return 1 - np.searchsorted(pooled, ends, side="right") / max(len(pooled), 1)


def short_records(evidence: Evidence) -> Iterator[str]:
    X = evidence.patterns
    looked_at = np.flatnonzero(np.isfinite(evidence.of_some(lambda row: 0.0)))
    for axis, sign in _ends(X):
        ends = np.full((len(X), len(_End._fields)), np.nan)
        ends[looked_at] = [_end(X, row, axis, sign) for row in looked_at.tolist()]
        silence, share, _, _ = ends.T
        found = evidence.contrast(silence)
        if found is None or found.high_value < max(_LEAST_SILENCE, 2 * found.low_value):
            continue
        short, full = (evidence.codes == evidence.classes.index(name) for name in (found.high, found.low))
        unfilled, usual = (np.nanmedian(share[rows]) for rows in (short, full))
        pooled = sign * X[short].points[:, axis]
        is_plain = np.median(X.counts[short]) >= _MANY_POINTS or _pool_is_abrupt(pooled)
        if is_plain and _is_abrupt(ends[short]) and unfilled > usual + _PLAIN_SHARE:
            what = "end early" if sign > 0 else "begin late"
            if X.frame.dim > 1:
                what = (
                    f"stop short of the window's {'high' if sign > 0 else 'low'} edge along axis {axis + 1}"
                )
            yield (
                f"Records of {found.high} {what}: typically {unfilled:.0%} of the window is empty there, "
                f"against {usual:.0%} for {found.low}. If they were not observed there, that alone can tell "
                "them apart. Give what was observed with --own-windows, or a --window that all of them "
                "fill."
            )
            return


def leaves_window_unfilled(X: Patterns) -> bool:
    """Whether many patterns plainly stop short of where the others have points, whatever their class."""
    rows = np.flatnonzero(X.counts >= _QUIET * np.median(X.counts))
    rows = rows[:: 1 + len(rows) // _MOST_LOOKED_AT]
    short = np.zeros(len(rows), dtype=bool)
    for axis, sign in _ends(X):
        ends = np.array([_end(X, row, axis, sign) for row in rows.tolist()])
        silence = ends[:, 0]
        beyond = _share_beyond(X, rows, axis, sign)
        missed = beyond * X.counts[rows]  # points, had it been like the others
        plain = (np.minimum(silence, missed) > _PLAIN_SILENCE) & (beyond > _PLAIN_SHARE)
        if plain.any() and _is_abrupt(ends[plain]):
            short |= plain
    return bool(short.mean() > _PLAIN_PATTERNS)
