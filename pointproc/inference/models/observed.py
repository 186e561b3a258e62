"""The patterns that a process is fitted to or tested on, and how they were recorded."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.frozen import Frozen
from pointproc._support.types import Array, Json
from pointproc.inference.one_pattern import OnePattern, given_steps, observe
from pointproc.marks import Categories
from pointproc.patterns import Patterns, window_or_windows
from pointproc.preparation.resolution import GridSearch, describe_steps
from pointproc.preparation.unrounding import Unrounding
from pointproc.processes.base import TYPE, Process, typed_marks
from pointproc.windows import Box, Region, Sphere, Window
from pointproc.windows.own import corners_of

_NO_TYPE = "(none)"
_LEAST_FOR_WINDOW = 3
_FULL = 0.9  # of a grid's nodes: so many are a lattice, and fewer may be a regular process that was rounded
_NEGLIGIBLE_ON_LINE = 2e-4  # a step, in mean gaps: the check looks at lags down to a hundredth of one
_SHORT_GAP = 0.05  # as a quantile of the gaps
# A lattice's smallest gaps may all be equal, so every fraction of them is tried.
_SEARCH_ON_LINE = GridSearch(negligible=_NEGLIGIBLE_ON_LINE, most_candidates=GridSearch.most_divisions)
_MOST_SEARCHED = 20  # patterns, the fullest, in which a resolution is sought


@dataclass(frozen=True)
class Observed:
    """Patterns made ready: dates are days, rounded points are spread out, and the one mark is the type.

    Attributes:
        patterns: Those.
        recorded: The same before any spreading.
        steps: Each axis's resolution; 0 where it is too fine to matter.
        inferred: Whether the window was inferred from the points.
        unused_marks: The names of the marks that no process here describes.
        read_with: The options with which the patterns were read from a table, if they were.
    """

    patterns: Patterns
    recorded: Patterns
    steps: Array
    inferred: bool = False
    dated: bool = False
    unused_marks: tuple[str, ...] = ()
    read_with: Frozen | None = None

    @property
    def count(self) -> int:
        return len(self.patterns.points)

    @property
    def volume(self) -> float:
        return float(self.patterns.volumes.sum())

    @property
    def density(self) -> float:
        return max(self.count, 1) / self.volume

    @property
    def largest_window(self) -> Window:
        return self.patterns.windows[int(self.patterns.volumes.argmax())]

    @property
    def on_line(self) -> bool:
        return self.patterns.frame.dim == 1

    @property
    def types(self) -> tuple[str, ...]:
        marks = self.patterns.named_marks
        return marks.categories(TYPE).levels if marks else ()

    @property
    def step_edge(self) -> Array:
        """A corner of one of the cells within which points were spread."""
        recorded = self.recorded.points
        if not self.steps.any() or not self.count:
            return np.zeros(len(self.steps))
        # A cell is centred on its recorded value, or half a step from it if values were rounded down or up.
        halves = 2 * (self.patterns.points - recorded).mean(axis=0) / np.where(self.steps, self.steps, np.inf)
        return recorded[0] + self.steps * (np.rint(halves) - 1) / 2

    def of_type(self, name: str | None) -> Self:
        """The points of one type, or with None all of them, without their marks."""
        kept = np.ones(self.count, dtype=bool) if name is None else self.patterns.marks[TYPE] == name
        return replace(self, patterns=_only(self.patterns, kept), recorded=_only(self.recorded, kept))

    def with_patterns(self, X: Patterns) -> Self:
        """Other patterns, taken to be recorded as these were."""
        return replace(self, patterns=X, recorded=X)

    def describe(self) -> str:
        """A sentence or two on the points and where they were observed."""
        X = self.patterns
        if len(X) == 1 and isinstance(X.frame, Region):
            return self._as_one().describe()
        if isinstance(X.frame, Sphere):
            place = "on the globe, with lengths in km"
        elif X.own_windows:
            place = "each in its own window"
        else:
            place = f"all in {self._as_one().place()}{', a window inferred from the points' * self.inferred}"
        text = f"{self.count:,} points in {len(X):,} pattern(s), {place}."
        if not self.steps.any():
            return text
        steps = describe_steps(self.steps, " day(s)" if self.dated else "")
        return f"{text}\nThey were recorded in {steps}, so each was spread at random within its step."

    def to_dict(self) -> Json:
        return {**self._as_one().to_dict(), "patterns": len(self.patterns)}

    def _as_one(self) -> OnePattern:
        window: Any = self.largest_window
        steps = self.steps if self.steps.any() else None
        return OnePattern(self.patterns.points, window, self.inferred, self.dated, steps)


def _only(X: Patterns, kept: Array) -> Patterns:
    return Patterns(X.points, X.offsets, window_or_windows(X)).keep_points(kept, window_or_windows(X))


def prepare(X: Any, window: Any, resolution: Any, user: str) -> Observed:
    """Check `Patterns`, or one pattern's points and perhaps its window, on behalf of `user`."""
    inferred = dated = False
    if not isinstance(X, Patterns):
        if isinstance(window, Sphere):
            X = Patterns.from_arrays([X], window)
        else:
            one = observe(X, window, _LEAST_FOR_WINDOW if window is None else 0, user)
            X = Patterns.from_arrays([one.points], one.window)
            inferred = one.inferred
            dated = one.dated
    elif window is not None:
        raise InputError("patterns carry their own window; give `window` only with an array of points")
    if not len(X):
        raise InputError(f"{user} needs at least one pattern")
    if not isinstance(X.frame, Region | Sphere):
        raise InputError(f"{user} needs a box, a disc, a polygon or a sphere, not {X.frame}")
    recorded = Patterns(X.points, X.offsets, _windows(X), _types(X))
    steps = _resolution(recorded, resolution)
    unused_marks = tuple(X.named_marks.numeric)
    return Observed(_spread(recorded, steps), recorded, steps, inferred, dated, unused_marks, X.read_with)


def _windows(X: Patterns) -> Window | list[Window]:
    """The one window if all are the same. On a line each is an interval."""
    windows = [Box(w.low, w.high) if isinstance(w, Region) and w.dim == 1 else w for w in set(X.windows)]
    if len(windows) == 1:
        return windows[0]
    return [Box(w.low, w.high) if isinstance(w, Region) and w.dim == 1 else w for w in X.windows]


def _types(X: Patterns) -> Any:
    """The mark ``type``, from all the categorical marks; None unless two types occur."""
    names = X.named_marks.categorical
    if not names:
        return None
    joint = X.named_marks.types(names)
    types = Categories.of(np.array([*joint.levels, _NO_TYPE])[joint.codes])
    return typed_marks(types.codes, types.levels) if len(types.levels) > 1 else None


def _resolution(X: Patterns, resolution: Any) -> Array:
    """The step that most of the fullest patterns show, or else all the patterns together."""
    frame = X.frame
    if not isinstance(frame, Region) or len(X.points) < 2:
        return np.zeros(frame.dim)
    fullest = np.argsort(-X.counts, kind="stable")[:_MOST_SEARCHED]
    search = _SEARCH_ON_LINE if frame.dim == 1 else GridSearch()
    volumes = X.volumes
    if resolution is not None:
        steps = given_steps(resolution, frame.dim)
        return np.where(steps >= search.negligible_step(X.points, float(volumes.sum())), steps, 0)
    each = [search.coarse_steps(X[i], volumes[i]) for i in fullest]
    steps = np.sort(each, axis=0)[len(each) // 2]
    if len(X) > 1 and not steps.any():
        steps = search.coarse_steps(X.points, float(volumes.sum()))
    is_lattice = steps.all() and GridSearch(lattice_share=_FULL).fills_grid(X[fullest[0]], steps)
    return np.zeros(frame.dim) if is_lattice else np.array(steps)


def _untied(X: Patterns, rng: np.random.Generator) -> Patterns:
    """On a line, events at one time are set a short gap apart.

    A gap of 0 would outweigh all the rest in a likelihood, and the rows' order would say which came first.
    """
    times = X.points[:, 0].copy()
    order = np.lexsort([rng.random(len(times)), times, X.owners])
    gaps = np.where(np.diff(X.owners[order]), np.inf, np.diff(times[order]))
    others = gaps[(gaps > 0) & (gaps < np.inf)]
    if gaps.all() or not len(others):
        return X
    tied = order[1:][gaps == 0]
    moves = np.quantile(others, _SHORT_GAP) * rng.uniform(0.5, 1, len(tied))
    lows, highs = (ends[X.owners[tied], 0] for ends in corners_of(X.windows))
    times[tied] += np.where(times[tied] < (lows + highs) / 2, moves, -moves)
    times[tied] = np.clip(times[tied], lows, highs)
    return Patterns(times[:, None], X.offsets, window_or_windows(X), X.marks)


def _spread(X: Patterns, steps: Array) -> Patterns:
    rng = np.random.default_rng(len(X.points))
    if not steps.any():
        return _untied(X, rng) if X.frame.dim == 1 else X
    if X.own_windows:
        windows: Any = X.windows
        parts = zip(X, windows, strict=True)
    else:
        parts = zip([X.points], [X.window], strict=True)
    spread = [
        Unrounding().spread(points, steps, own, rng) if len(points) else points for points, own in parts
    ]
    return Patterns(np.concatenate(spread), X.offsets, window_or_windows(X), X.marks)


def record(
    process: Process,
    window: Window,
    n: int,
    steps: Array,
    rng: np.random.Generator,
    edge: Array | None = None,
) -> Patterns:
    """Simulated patterns, rounded to the steps and spread out again as the observed ones were.

    The steps are counted from `edge`, or the window's low corner. That matters where sites are fixed.
    """
    X = process.approximate(window).draw(window, n, rng)
    if not steps.any():
        return X
    assert isinstance(window, Region)
    start = window.low if edge is None else edge
    cells = np.floor((X.points - start) / np.where(steps, steps, 1))
    moved = np.where(steps, start + steps * (cells + rng.random(cells.shape)), X.points)
    return Patterns(np.where(window.contains(moved)[:, None], moved, X.points), X.offsets, window, X.marks)


def by_window(X: Patterns) -> dict[Window, Patterns]:
    """The patterns of each distinct window."""
    if not X.own_windows:
        return {X.window: X}
    positions: dict[Window, list[int]] = {}
    for position, window in enumerate(X.windows):
        positions.setdefault(window, []).append(position)
    parts = {window: X[chosen] for window, chosen in positions.items()}
    return {window: Patterns(part.points, part.offsets, window, part.marks) for window, part in parts.items()}
