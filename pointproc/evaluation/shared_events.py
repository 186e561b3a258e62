"""Finding patterns that hold the same events: copies, and overlapping cuts from one record.

A cut may have been moved to its own origin, so each point is known by a fingerprint of where its neighbours
lie. Patterns that share fingerprints under one shift are then compared point by point.
"""

import numpy as np
from scipy.spatial import cKDTree

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.windows import Region, Sphere

_PRECISION = 1e-3  # of the typical spacing: coarser than a file's last digit, and finer than chance
_SPARE_NATS = 5.0  # of information in a fingerprint, beyond what tells all the points apart
_LEAST_NUMBERS = 3  # in a fingerprint
_MOST_NUMBERS = 16
_MOST_SHARERS = 12  # of one fingerprint that are paired with each other; more are joined in a chain
_LEAST_VOTING = 0.15  # of the points in an overlap, whose fingerprints must agree for a closer look
_MOST_COMPARED = 20_000  # pairs of patterns
_MOST_PROBED = 200  # points of each
_LEAST_MATCHED = 0.8  # of the points where two patterns overlap
_SURE_NATS = 12.0  # by which a match must be less likely than one among all the pairs of points
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd constant that spreads the bits of a hash (Knuth)


def _type_codes(X: Patterns) -> Array:
    marks = X.named_marks
    return marks.types(marks.categorical).codes if marks.categorical else np.zeros(len(X.points), dtype=int)


def _hashed(numbers: Array) -> Array:
    """One for each row of whole numbers."""
    found = np.zeros(len(numbers), dtype=np.uint64)
    for column in numbers.T:
        found = (found + column.astype(np.uint64) + np.uint64(1)) * _MIXER
        found ^= found >> np.uint64(29)
    return found


class _Search:
    def __init__(self, X: Patterns) -> None:
        assert isinstance(X.frame, Region | Sphere)
        owners = X.owners
        points = X.frame.embed(X.points)
        types = _type_codes(X)
        order = np.lexsort((types, points[:, 0], owners))
        self.points = points[order]
        self.types = types[order]
        self.owners = owners
        self.offsets = X.offsets
        self.on_line = points.shape[1] == 1
        spacings = (X.volumes / np.maximum(X.counts, 1)) ** (1 / X.frame.dim)
        self.step = _PRECISION * float(np.median(spacings))
        self.nats = self._nats_in_a_neighbour()

    def _own(self, pattern: int) -> slice:
        return slice(self.offsets[pattern], self.offsets[pattern + 1])

    def _whole(self, lags: Array) -> Array:
        """In steps. The odd offset keeps values on a grid away from the edges of the bins."""
        return np.floor(lags / self.step + 1 / np.e).astype(np.int64)

    def _fingerprints(self, neighbours: int, patterns: range) -> tuple[Array, Array]:
        """The rows that have so many neighbours, and a hash of their lags and types.

        On a line the neighbours are the next events.
        """
        rows = [np.empty(0, dtype=np.int64)]
        hashes = [np.empty(0, dtype=np.uint64)]
        for pattern in patterns:
            points = self.points[self._own(pattern)]
            if len(points) <= neighbours:
                continue
            if self.on_line:
                near = np.arange(len(points) - neighbours)[:, None] + np.arange(1, neighbours + 1)
            else:
                near = cKDTree(points).query(points, k=neighbours + 1)[1][:, 1:]
            lags = self._whole(points[near] - points[: len(near), None]).reshape(len(near), -1)
            rows.append(self.offsets[pattern] + np.arange(len(near)))
            hashes.append(_hashed(np.hstack([lags, self.types[self._own(pattern)][near]])))
        return np.concatenate(rows), np.concatenate(hashes)

    def _nats_in_a_neighbour(self) -> float:
        """−log of the chance that two points have the same first neighbour. Rounded data have little."""
        patterns = len(self.offsets) - 1
        _, hashes = self._fingerprints(1, range(0, patterns, 1 + len(self.points) // 50_000))
        counts = np.unique(hashes, return_counts=True)[1]
        chance = (counts @ (counts - 1.0) + 1) / (len(hashes) * (len(hashes) - 1.0) + 1)
        return float(-np.log(chance))

    def candidates(self) -> list[tuple[int, int]]:
        """Two rows for each pair of patterns and shift at which fingerprints agree; most votes first."""
        dim = self.points.shape[1]
        wanted = np.ceil((np.log(len(self.points)) + _SPARE_NATS) / max(self.nats, 1e-3))
        neighbours = int(np.clip(wanted, np.ceil(_LEAST_NUMBERS / dim), np.ceil(_MOST_NUMBERS / dim)))
        rows, hashes = self._fingerprints(neighbours, range(len(self.offsets) - 1))
        order = np.argsort(hashes, kind="stable")
        rows = rows[order]
        hashes = hashes[order]
        # One that recurs within a pattern comes of a lattice, and tells nothing.
        recurs = (hashes[1:] == hashes[:-1]) & (self.owners[rows[1:]] == self.owners[rows[:-1]])
        telling = ~np.isin(hashes, hashes[1:][recurs])
        rows = rows[telling]
        hashes = hashes[telling]

        pairs = np.empty((0, 2), dtype=np.int64)
        for apart in range(1, _MOST_SHARERS):
            same = np.flatnonzero(hashes[apart:] == hashes[:-apart])
            pairs = np.vstack([pairs, np.column_stack([rows[same], rows[same + apart]])])
        shifts = self._whole(self.points[pairs[:, 1]] - self.points[pairs[:, 0]])
        ballots = _hashed(np.hstack([self.owners[pairs], shifts]))
        _, firsts, votes = np.unique(ballots, return_index=True, return_counts=True)
        plausible = votes >= _LEAST_VOTING * (self._overlaps(pairs[firsts]) - _MOST_NUMBERS)
        ranked = firsts[plausible][np.argsort(-votes[plausible], kind="stable")]
        return pairs[ranked[:_MOST_COMPARED]].tolist()

    def _overlaps(self, pairs: Array) -> Array:
        """About how many points the patterns of two rows would share, if those rows were one event."""
        counts = np.diff(self.offsets)
        starts = self.offsets[:-1][counts > 0]
        numbers = np.cumsum(counts > 0)[self.owners[pairs]] - 1
        below = self.points[pairs] - np.minimum.reduceat(self.points, starts)[numbers]
        above = np.maximum.reduceat(self.points, starts)[numbers] - self.points[pairs]
        common = below.min(axis=1, keepdims=True) + above.min(axis=1, keepdims=True)
        shares = ((common + self.step) / (below + above + self.step)).prod(axis=2)
        return (shares * counts[self.owners[pairs]]).min(axis=1)

    def agree(self, first: int, second: int) -> bool:
        """Whether two rows' patterns match, beyond chance, where they overlap once those rows coincide."""
        one = self.points[self._own(self.owners[first])] - self.points[first]
        other = self.points[self._own(self.owners[second])] - self.points[second]
        low = np.maximum(one.min(axis=0), other.min(axis=0)) - self.step
        high = np.minimum(one.max(axis=0), other.max(axis=0)) + self.step
        one, other = sorted(
            (own[((own >= low) & (own <= high)).all(axis=1)] for own in (one, other)), key=len
        )
        probes = np.unique(one[:: 1 + len(one) // _MOST_PROBED], axis=0)
        tree = cKDTree(other, balanced_tree=False)
        matched = np.isfinite(tree.query(probes, distance_upper_bound=2 * self.step)[0])
        # On a crowded grid points match under any shift, so the lag to another point shows what chance gives.
        # It is one of middling length: a tiny one would only find each point again.
        lags = np.diff(probes, axis=0, prepend=probes[:1])
        lag = lags[np.argsort(np.abs(lags).sum(axis=1))[len(lags) // 2]]
        by_chance = np.isfinite(tree.query(probes + lag, distance_upper_bound=2 * self.step)[0]).sum() - 1
        unexplained = len(probes) - max(by_chance, 0)
        gained = matched.sum() - max(by_chance, 0)
        surprise = (gained - 1) * self.nats
        return bool(
            gained >= _LEAST_MATCHED * unexplained and surprise > 2 * np.log(len(self.points)) + _SURE_NATS
        )


def find_shared_events(X: Patterns) -> Array:
    """The pairs of patterns that share events; shape (pairs, 2), the lesser position first."""
    found: dict[tuple[int, int], None] = {}
    if isinstance(X.frame, Region | Sphere) and len(X.points):
        search = _Search(X)
        for first, second in search.candidates():
            pair = (int(search.owners[first]), int(search.owners[second]))
            if pair not in found and search.agree(first, second):
                found[pair] = None
    return np.array(sorted(found), dtype=np.int64).reshape(-1, 2)
