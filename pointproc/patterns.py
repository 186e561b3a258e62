"""A ragged collection of point patterns in one window."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pointproc._types import Array
from pointproc.errors import InputError, located
from pointproc.frozen import Frozen
from pointproc.windows import Window


class Patterns:
    """Point patterns that share a window, held as one flat array.

    ``X[i]`` is pattern i, an (n, d) array. A slice, a mask or a list of positions gives `Patterns`.

    Args:
        points, offsets, window, marks: As the attributes. `from_arrays` is the usual way to make patterns.

    Attributes:
        points: All points, pattern after pattern; shape (total, d).
        offsets: Pattern i is ``points[offsets[i]:offsets[i + 1]]``.
        window: Where the patterns were observed.
        marks: One number for each point, or None.
        read_with: The options with which `read_patterns` made them from a table; a model remembers these.

    Example:
        >>> X = pp.Patterns.from_arrays([[0.1, 0.5], [], [0.9]], pp.Box([0], [1]))
        >>> len(X), X[0].shape, X[[0, 2]].counts.tolist()
        (3, (2, 1), [2, 1])
    """

    def __init__(
        self, points: ArrayLike, offsets: ArrayLike, window: Window, marks: ArrayLike | None = None
    ) -> None:
        if not isinstance(window, Window):
            raise InputError(f"window is {window!r}, but must be a window such as Box([0, 0], [1, 1])")
        self.points = as_points(points, window.dim)
        self.offsets = np.ascontiguousarray(offsets, dtype=np.int64)
        self.window = window
        self.read_with: Frozen | None = None
        self.marks = None if marks is None else np.asarray(marks, dtype=float)
        ends = self.offsets
        if (
            ends.ndim != 1
            or not len(ends)
            or ends[0]
            or ends[-1] != len(self.points)
            or (self.counts < 0).any()
        ):
            raise InputError(f"offsets must rise from 0 to the number of points, {len(self.points)}")
        if self.marks is not None and self.marks.shape != (len(self.points),):
            raise InputError(f"marks has shape {self.marks.shape}, but there are {len(self.points)} points")

    @classmethod
    def from_arrays(cls, arrays: Iterable[ArrayLike], window: Window) -> Patterns:
        """Collect (n, d) arrays, or flat ones in 1-D. A point outside the window is refused."""
        parts = []
        for position, array in enumerate(arrays):
            with located(f"pattern {position}"):
                part = as_points(array, window.dim)
                outside = part[~window.contains(part)]
                if len(outside):
                    raise InputError(f"{outside[0].tolist()} lies outside {window}; widen the window")
            parts.append(part)
        points = np.concatenate([np.empty((0, window.dim)), *parts])
        return cls(points, offsets_of([len(part) for part in parts]), window)

    @classmethod
    def from_owners(
        cls, points: Array, owners: Array, n: int, window: Window, marks: Array | None = None
    ) -> Patterns:
        """Make `n` patterns, point i going to pattern ``owners[i]``. Points outside are left out."""
        points = np.asarray(points, dtype=float).reshape(-1, window.dim)
        kept = np.flatnonzero(window.contains(points))
        owners = np.asarray(owners, dtype=np.int64)[kept]
        kept = kept[np.argsort(owners, kind="stable")]
        offsets = offsets_of(np.bincount(owners, minlength=n))
        return cls(points.take(kept, axis=0), offsets, window, None if marks is None else marks[kept])

    @classmethod
    def concatenate(cls, parts: Sequence[Patterns]) -> Patterns:
        """Join collections from the same window. Marks are NaN for a part that has none."""
        if not parts:
            raise InputError("there are no patterns to join")
        for part in parts[1:]:
            require_same_window(parts[0].window, part.window)
        marks = None
        if any(part.marks is not None for part in parts):
            marks = np.concatenate(
                [np.full(len(p.points), np.nan) if p.marks is None else p.marks for p in parts]
            )
        offsets = offsets_of(np.concatenate([part.counts for part in parts]))
        joined = cls(np.concatenate([part.points for part in parts]), offsets, parts[0].window, marks)
        joined.read_with = parts[0].read_with
        return joined

    @property
    def counts(self) -> Array:
        """The number of points in each pattern."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owners(self) -> Array:
        """For each point, the position of its pattern."""
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def shape(self) -> tuple[int]:
        """``(len(self),)``, which makes scikit-learn index this like an array."""
        return (len(self),)

    def sum_by_pattern(self, values: Array) -> Array:
        """Add up `values`, which has a row for each point, within each pattern."""
        filled = self.counts > 0
        sums = np.zeros((len(self), *values.shape[1:]))
        sums[filled] = np.add.reduceat(values, self.offsets[:-1][filled], axis=0)
        return sums

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Array]:
        return (self.points[start:stop] for start, stop in zip(self.offsets, self.offsets[1:], strict=False))

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> Array: ...

    @overload
    def __getitem__(self, key: slice | Sequence[int] | Array) -> Patterns: ...

    def __getitem__(self, key: Any) -> Array | Patterns:
        if isinstance(key, int | np.integer):
            position = range(len(self))[key]
            return self.points[self.offsets[position] : self.offsets[position + 1]]
        chosen = np.arange(len(self))[key]
        counts = self.counts[chosen]
        offsets = offsets_of(counts)
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], counts) + np.arange(offsets[-1])
        marks = None if self.marks is None else self.marks[rows]
        found = Patterns(self.points.take(rows, axis=0), offsets, self.window, marks)
        found.read_with = self.read_with
        return found

    def __repr__(self) -> str:
        return f"<Patterns: {len(self)} patterns, {len(self.points)} points, in {self.window}>"


def offsets_of(counts: ArrayLike) -> Array:
    """Where each pattern starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def as_points(points: ArrayLike, dim: int) -> Array:
    """Return finite coordinates as a contiguous (n, dim) array."""
    try:
        array = np.ascontiguousarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers: {error}") from None
    if array.size == 0 or (array.ndim == 1 and dim == 1):
        array = array.reshape(-1, dim)
    if array.ndim != 2 or array.shape[1] != dim:
        raise InputError(f"points have shape {array.shape}, but the window needs (n, {dim})")
    if not np.isfinite(array).all():
        raise InputError("a coordinate is NaN or infinite")
    return array


def as_patterns(X: Any) -> Patterns:
    """Refuse anything but `Patterns`, saying how to make them."""
    if not isinstance(X, Patterns):
        raise InputError(
            f"expected Patterns, not {type(X).__name__}; use Patterns.from_arrays(arrays, window)"
        )
    return X


def require_same_window(first: Window, second: Window) -> None:
    """Refuse to mix patterns from different windows."""
    if first != second:
        raise InputError(f"the patterns come from different windows, {first} and {second}")
