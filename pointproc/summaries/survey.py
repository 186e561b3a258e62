"""A survey: all that is measured on one pattern alone. It is the costly part of the learners' features.

Surveys are remembered by the pattern's content, so folds, methods and permutations share them.
"""

import hashlib
import threading
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache

from pointproc._support.types import Array
from pointproc.marks import Marks
from pointproc.patterns import Patterns
from pointproc.summaries.density import cloud, density_maps
from pointproc.summaries.gauge import Gauge
from pointproc.summaries.neighbourhoods import Neighbourhoods, correlation, quantiles_of
from pointproc.summaries.rings import Rings, count_rings, radius_holding
from pointproc.summaries.sequences import crowding, cumulative_power, gap_statistics
from pointproc.windows import Region, Sphere, Window

_NONE = np.empty(0)


@dataclass(frozen=True)
class Mixing:
    """Ordered pairs of a mark's `levels`, shape (rings, levels, levels), and the levels' `counts`.

    `all_pairs` and `points` count those of any level or none.
    """

    levels: tuple[str, ...]
    counts: Array
    pairs: Array
    all_pairs: Array
    points: int


@dataclass(frozen=True)
class Survey:
    """Each array has a fixed length for a kind of window, and is NaN where too few points leave it undefined.

    Attributes:
        spacing, shape: From each point's nearest neighbours.
        gaps, crowding, power: On a line.
        peaks, bands: From the density map.
        mixing, quantities: For each categorical and each numeric mark.
    """

    rings: Rings
    spacing: Array
    shape: Array
    gaps: Array
    crowding: Array
    power: Array
    peaks: Array
    bands: Array
    mixing: Mapping[str, Mixing]
    quantities: Mapping[str, Array]

    @property
    def bytes(self) -> int:
        return 10_000 + self.power.nbytes + sum(mixing.pairs.nbytes for mixing in self.mixing.values())


_remembered: LRUCache[tuple[bytes, Window, Gauge], Survey] = LRUCache(2**28, lambda survey: survey.bytes)
_lock = threading.Lock()


def can_survey(window: Window) -> bool:
    """Whether patterns in the window have surveys."""
    return isinstance(window, Region | Sphere) and window.dim <= 3


def surveys_of(X: Patterns, gauge: Gauge) -> list[Survey]:
    """Each pattern's survey."""
    found, marks = [], X.named_marks
    names = repr([(name, getattr(column, "levels", None)) for name, column in marks.columns.items()]).encode()
    columns = [X.points, *marks.as_numbers()]
    for start, stop, window in zip(X.offsets, X.offsets[1:], X.windows, strict=False):
        digest = hashlib.sha256(names + b"".join(column[start:stop].tobytes() for column in columns)).digest()
        with _lock:
            survey = _remembered.get((digest, window, gauge))
        if survey is None:
            assert isinstance(window, Region | Sphere)
            survey = _survey(X.points[start:stop], marks.take(slice(start, stop)), window, gauge)
            with _lock:
                _remembered[digest, window, gauge] = survey
        found.append(survey)
    return found


def _survey(given: Array, marks: Marks, window: Region | Sphere, gauge: Gauge) -> Survey:
    order = np.lexsort(given.T[::-1])
    given, marks, n = given[order], marks.take(order), len(given)
    spacing = (window.volume / max(n, 1)) ** (1 / window.dim)
    points = window.embed(given) - window.low
    # A fixed, tiny jitter settles ties between distances, which rounding would settle by the units.
    points += 1e-4 * spacing * np.sin(np.arange(points.size) ** 2.0 % 1009).reshape(points.shape)
    centres = np.arange(n)
    if gauge.inland and isinstance(window, Region):
        inland = np.flatnonzero(
            window.edge_distance(given) > spacing * radius_holding(gauge.margin, window.dim)
        )
        centres = inland if len(inland) >= 3 else centres[:0]
    near = Neighbourhoods.of(points / spacing, centres, gauge)

    typed = {name: marks.categories(name) for name in marks.categorical}
    typed = {name: types.under(types.commonest(gauge.mixing_types)) for name, types in typed.items()}
    codes = np.array([types.codes for types in typed.values()], dtype=np.int32).reshape(len(typed), n)
    rings, pairs = count_rings(points, codes, window, gauge)
    mixing = {}
    for (name, types), table in zip(typed.items(), pairs, strict=True):
        levels = len(types.levels)
        mixing[name] = Mixing(
            types.levels,
            types.counts,
            table[:, :levels, :levels].astype(np.float32),
            table.sum(axis=(1, 2)),
            n,
        )

    shares = points / (window.high - window.low)
    peaks, bands = (
        density_maps(window, gauge).describe(shares) if isinstance(window, Region) else (_NONE, _NONE)
    )
    on_line = window.dim == 1
    return Survey(
        rings=rings,
        spacing=near.spacing(),
        shape=_NONE if on_line else near.shape(),
        gaps=gap_statistics(given[:, 0], gauge) if on_line else _NONE,
        crowding=crowding(np.sort(points[:, 0]) / spacing, gauge) if on_line else _NONE,
        power=cumulative_power(shares[:, 0]) if on_line else _NONE,
        peaks=np.append(peaks, cloud(shares)),
        bands=bands,
        mixing=mixing,
        quantities={name: _quantity(marks.quantities(name), near, gauge) for name in marks.numeric},
    )


def quantity_names(mark: str, axes: int, gauge: Gauge) -> list[str]:
    """What each of a numeric mark's statistics is."""
    spread = [f"the mean of {mark}", f"the spread of {mark}"]
    quantiles = [f"the {share:.0%} quantile of {mark}" for share in gauge.quantiles]
    near = [f"correlation of {mark} between neighbours"] * 2 + [f"{mark} against distance to neighbours"] * 2
    return [*spread, *quantiles, *near, *(f"trend of {mark} along axis {axis + 1}" for axis in range(axes))]


def _quantity(values: Array, near: Neighbourhoods, gauge: Gauge) -> Array:
    known = values[np.isfinite(values)]
    if not len(known):
        return np.full(len(quantity_names("", near.points.shape[1], gauge)), np.nan)
    spread = [known.mean(), known.std(ddof=1) if len(known) > 1 else np.nan]
    trends = [correlation(values, axis) for axis in near.points.T]
    return np.concatenate([spread, quantiles_of(known, gauge), near.mark_dependence(values), trends])
