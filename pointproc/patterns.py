"""A ragged collection of point patterns."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import Frozen
from pointproc._support.types import Array
from pointproc.marks import Column, Marks, as_column, join_columns
from pointproc.windows import Region, Window
from pointproc.windows.own import beginning, frame_of, from_time


class Patterns:
    """Point patterns, held as one flat array. They share a window, or each has its own.

    ``X[i]`` is pattern i, an (n, d) array. A slice, a mask or a list of positions gives `Patterns`.

    Args:
        points: All points, pattern after pattern; shape (total, d). `from_arrays` is the usual way in.
        offsets: Pattern i is ``points[offsets[i]:offsets[i + 1]]``.
        window: Where the patterns were observed; or a list, with a box, disc or polygon for each.
        marks: A mapping from each mark's name to its values, shape (total,): text for a category, numbers
            for a quantity. Or one unnamed array of numbers, which is carried along but never learned from.

    Attributes:
        marks: None, the unnamed array, or the mapping.
        own_windows: Whether each pattern has its own. If so there is no `window`, only `windows`.
        frame: The shared window, or else a box around all the windows.
        covariates: For each name, a value for each whole pattern; see `with_covariates`. Often it is empty.
        read_with: The options with which `read_patterns` made them from a table; a model remembers these.

    Example:
        >>> windows = [pp.Box([0], [1]), pp.Box([0], [5])]
        >>> X = pp.Patterns.from_arrays([[0.1, 0.5], [3.0]], windows, marks={"cell": [["a", "b"], ["a"]]})
        >>> len(X), X[0].shape, X.volumes.tolist(), X[1:].marks["cell"].tolist()
        (2, (2, 1), [1.0, 5.0], ['a'])
    """

    def __init__(
        self,
        points: ArrayLike,
        offsets: ArrayLike,
        window: Window | Sequence[Window],
        marks: ArrayLike | Mapping[str, Any] | None = None,
    ) -> None:
        self.frame = frame_of(window)
        self._windows = None if isinstance(window, Window) else tuple(window)
        self.points = as_points(points, self.frame.dim)
        self.offsets = np.ascontiguousarray(offsets, dtype=np.int64)
        self.read_with: Frozen | None = None
        self.covariates = Marks({})
        ends = self.offsets
        spans = ends.ndim == 1 and len(ends) and ends[0] == 0 and ends[-1] == len(self.points)
        if not spans or (self.counts < 0).any():
            raise InputError(f"offsets must rise from 0 to the number of points, {len(self.points)}")
        if self._windows is not None and len(self._windows) != len(self):
            raise InputError(f"there are {len(self._windows)} windows, but {len(self)} patterns")
        self.marks: Any = _as_marks(marks, len(self.points))

    @classmethod
    def from_arrays(
        cls,
        arrays: Iterable[ArrayLike],
        window: Window | Sequence[Window],
        marks: Mapping[str, Iterable[Any]] | None = None,
    ) -> Patterns:
        """Collect patterns. A point outside its window is refused.

        Args:
            arrays: Each of shape (n, d), or flat in 1-D.
            window: The one that they share, or a list with one for each.
            marks: For each mark's name, an array of shape (n,) for each pattern.

        Returns:
            The patterns, in that order.
        """
        given = list(arrays)
        frame = frame_of(window)
        windows = [window] * len(given) if isinstance(window, Window) else list(window)
        if len(windows) != len(given):
            raise InputError(f"there are {len(windows)} windows, but {len(given)} patterns")
        parts = []
        for position, (array, own) in enumerate(zip(given, windows, strict=True)):
            with located(f"pattern {position}"):
                part = as_points(array, frame.dim)
                outside = part[~own.contains(part)]
                if len(outside):
                    raise InputError(f"{outside[0].tolist()} lies outside {own}; widen the window")
            parts.append(part)
        counts = [len(part) for part in parts]
        if marks is not None and not isinstance(marks, Mapping):
            raise InputError("marks must map each name to an array for each pattern, as in {'type': types}")
        columns = {name: _joined_mark(name, values, counts) for name, values in (marks or {}).items()}
        return cls(np.concatenate([np.empty((0, frame.dim)), *parts]), offsets_of(counts), window, columns)

    @classmethod
    def from_owners(
        cls, points: Array, owners: Array, n: int, window: Window, marks: Array | Marks | None = None
    ) -> Patterns:
        """Make `n` patterns, point i going to pattern ``owners[i]``. Points outside are left out."""
        points = np.asarray(points, dtype=float).reshape(-1, window.dim)
        kept = np.flatnonzero(window.contains(points))
        owners = np.asarray(owners, dtype=np.int64)[kept]
        kept = kept[np.argsort(owners, kind="stable")]
        offsets = offsets_of(np.bincount(owners, minlength=n))
        return cls(points.take(kept, axis=0), offsets, window, None if marks is None else marks.take(kept))

    @classmethod
    def concatenate(cls, parts: Sequence[Patterns]) -> Patterns:
        """Join collections from the same window, or with their own. A mark that a part lacks is missing."""
        if not parts:
            raise InputError("there are no patterns to join")
        if any(part.own_windows for part in parts):
            window: Window | list[Window] = [own for part in parts for own in part.windows]
        else:
            window = parts[0].window
            for part in parts[1:]:
                require_same_window(window, part.window)
        offsets = offsets_of(np.concatenate([part.counts for part in parts]))
        joined = cls(np.concatenate([part.points for part in parts]), offsets, window, _joined_marks(parts))
        joined.read_with = parts[0].read_with
        joined.covariates = Marks(_joined_columns([part.covariates for part in parts], map(len, parts)))
        return joined

    def with_covariates(self, covariates: Mapping[str, Any]) -> Patterns:
        """The same patterns, with what else is known of each: text for a category, and numbers otherwise.

        A learned method then sees both, and its model needs them to predict.
        """
        found = copy.copy(self)
        given = covariates.columns if isinstance(covariates, Marks) else covariates
        columns = {}
        for name in given:
            with located(f"the covariate {name!r}"):
                columns[str(name)] = column = as_column(given[name])
                if len(column) != len(self):
                    raise InputError(f"it has {len(column)} values, but there are {len(self)} patterns")
        found.covariates = Marks(columns)
        return found

    @property
    def own_windows(self) -> bool:
        return self._windows is not None

    @property
    def window(self) -> Window:
        """The window that the patterns share."""
        if self.own_windows:
            raise InputError("this needs patterns that share one window, but each of these has its own")
        return self.frame

    @property
    def windows(self) -> tuple[Window, ...]:
        """Each pattern's window."""
        return (self.frame,) * len(self) if self._windows is None else self._windows

    @property
    def volumes(self) -> Array:
        """The length, area or volume of each pattern's window."""
        return np.array([window.volume for window in self.windows])

    @property
    def named_marks(self) -> Marks:
        """The marks that have names, if any."""
        return self.marks if isinstance(self.marks, Marks) else Marks({})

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
        found = copy.copy(self)
        found.points = self.points.take(rows, axis=0)
        found.offsets = offsets
        found.marks = None if self.marks is None else self.marks.take(rows)
        found.covariates = self.covariates.take(chosen)
        found._windows = None if self._windows is None else tuple(self._windows[i] for i in chosen)
        return found

    def keep_points(self, kept: Array, window: Window | Sequence[Window]) -> Patterns:
        """The points of a mask, with their marks, as observed in another window or windows."""
        rows = np.flatnonzero(kept)
        marks = None if self.marks is None else self.marks.take(rows)
        found = Patterns(self.points[rows], np.searchsorted(rows, self.offsets), window, marks)
        found.covariates = self.covariates
        return found

    def __repr__(self) -> str:
        place = "their own windows" if self.own_windows else self.frame
        marked = f", marked by {', '.join(self.named_marks)}" if self.named_marks else ""
        return f"<Patterns: {len(self)} patterns, {len(self.points)} points, in {place}{marked}>"


def _as_marks(marks: Any, points: int) -> Array | Marks | None:
    if not isinstance(marks, Mapping):
        unnamed = None if marks is None else np.asarray(marks, dtype=float)
        if unnamed is not None and unnamed.shape != (points,):
            raise InputError(f"marks has shape {unnamed.shape}, but there are {points} points")
        return unnamed
    columns = {}
    for name, values in (marks.columns if isinstance(marks, Marks) else marks).items():
        with located(f"the mark {name!r}"):
            columns[str(name)] = column = as_column(values)
            if len(column) != points:
                raise InputError(f"it has {len(column)} values, but there are {points} points")
    return Marks(columns) if columns else None


def _joined_mark(name: str, arrays: Iterable[Any], counts: list[int]) -> Column:
    with located(f"the mark {name!r}"):
        parts = [as_column(values) for values in arrays]
        if len(parts) != len(counts):
            raise InputError(f"it has {len(parts)} arrays, but there are {len(counts)} patterns")
        for position, (part, count) in enumerate(zip(parts, counts, strict=True)):
            if len(part) != count:
                raise InputError(
                    f"it has {len(part)} values for pattern {position}, which has {count} points"
                )
        return join_columns(parts)


def _joined_columns(parts: Sequence[Marks], sizes: Iterable[int]) -> dict[str, Column]:
    """A column that a part lacks is missing there."""
    lacking = [np.full(size, np.nan) for size in sizes]
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        with located(f"the mark {name!r}"):
            found = [part.columns.get(name, none) for part, none in zip(parts, lacking, strict=True)]
            columns[name] = join_columns(found)
    return columns


def _joined_marks(parts: Sequence[Patterns]) -> Array | Marks | None:
    """Beside named marks, an unnamed one is dropped."""
    sizes = [len(part.points) for part in parts]
    columns = _joined_columns([part.named_marks for part in parts], sizes)
    if columns or all(part.marks is None for part in parts):
        return Marks(columns)
    return np.concatenate(
        [np.full(len(part.points), np.nan) if part.marks is None else part.marks for part in parts]
    )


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


def window_or_windows(X: Patterns) -> Window | tuple[Window, ...]:
    """What to give new patterns, for them to be observed where these were."""
    return X.windows if X.own_windows else X.window


def require_same_window(first: Window, second: Window) -> None:
    """Refuse to mix patterns from different windows."""
    if first != second:
        raise InputError(f"the patterns come from different windows, {first} and {second}")


def require_like_training(X: Patterns, frame: Window, own_windows: bool) -> None:
    """Refuse patterns that a model cannot take, having learned in that window, or in own ones within it."""
    if not own_windows:
        if X.own_windows:
            raise InputError("the model learned in one shared window, but these patterns have their own")
        require_same_window(frame, X.frame)
    elif not isinstance(X.frame, Region) or X.frame.dim != frame.dim:
        raise InputError(f"the model learned in windows of {frame.dim} dimension(s), not in {X.frame}")


def cut_short(X: Patterns, lengths: float | Array) -> Patterns:
    """Each pattern as it was in the first part of its window. With a length for each, each has its own
    window.
    """
    windows = [
        beginning(window, length)
        for window, length in zip(X.windows, np.broadcast_to(lengths, len(X)), strict=True)
    ]
    ends = np.array([window.high[0] for window in windows])
    shared = not X.own_windows and np.ndim(lengths) == 0
    return X.keep_points(X.points[:, 0] <= ends[X.owners], windows[0] if shared else windows)


def starting_at(X: Patterns, start: float) -> Patterns:
    """Each record from that time on."""
    windows = [from_time(window, start) for window in X.windows]
    return X.keep_points(X.points[:, 0] >= start, windows if X.own_windows else windows[0])
