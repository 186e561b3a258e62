"""What ``fit`` and ``diagnose`` analyse at a time: one of a file's patterns, or those of a label pooled."""

import logging
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from pointproc._support.errors import InputError
from pointproc._support.frozen import Frozen
from pointproc._support.loading import is_import_path
from pointproc._support.types import Array
from pointproc.flows.cli.options import column_options
from pointproc.flows.cli.pictures import check_picture
from pointproc.flows.present.escaping import slug
from pointproc.inference.models.observed import Observed, prepare
from pointproc.inference.one_pattern import infer_window
from pointproc.patterns import Patterns
from pointproc.storage.tables.events import read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Topic, tell
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.recipe.scale import Scale
from pointproc.windows import Box, Region, Sphere, Window

logger = logging.getLogger("pointproc")

_TELLING = 20  # points, from which a pattern's extent says where it was observed
_SMALL = 0.5  # of the file's extent: a pattern that spans less was probably observed elsewhere
_MOST_SMALL = 0.2  # the share of such patterns that clustering alone may give
_LEAST_FOR_WINDOW = 3
_MOST_MEETING = 0.2  # the share of patterns that lie apart and yet may touch another
_BY_CHANCE = 1e-4  # at most, for patterns to lie plainly apart
_MOST_COMPARED = 1000  # patterns, each with every other
_NARROW = 0.2  # of the file's extent on an axis: three uniform points span less a tenth of the time
_LEAST_NARROW = 4  # patterns


class Sample(NamedTuple):
    """Patterns, and what the reader knows of them. `inferred` is whether their windows were."""

    name: str
    patterns: Patterns
    inferred: bool
    dated: bool
    resolution: Any
    read_with: Frozen | None

    def observed(self) -> Observed:
        """The patterns made ready for fitting or checking a process."""
        observed = prepare(self.patterns, None, self.resolution, "a process")
        return replace(observed, inferred=self.inferred, dated=self.dated, read_with=self.read_with)


def _are_disjoint(X: Patterns) -> bool:
    """Whether the patterns' bounding boxes keep clear of each other, and chance would not have them so.

    On a line, N points dealt at random into k patterns of n_i fall in k separate runs with the chance
    k! ∏ n_i! / N!. More axes give each pattern more ways to be clear.
    """
    spanning = sorted((points for points in X if len(points) > 1), key=lambda points: points[:, 0].min())
    spanning = spanning[:_MOST_COMPARED]
    if len(spanning) < 2:
        return False
    low = np.array([points.min(axis=0) for points in spanning])
    high = np.array([points.max(axis=0) for points in spanning])
    meeting = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    is_clear = meeting.sum(axis=1) == 1
    if 1 - is_clear.mean() > _MOST_MEETING:
        return False
    counts = np.array([len(points) for points in spanning])[is_clear]
    log_chance = gammaln(len(counts) + 1) + gammaln(counts + 1).sum() - gammaln(counts.sum() + 1)
    return bool(log_chance + len(counts) * np.log(X.frame.dim) < np.log(_BY_CHANCE))


def _seem_to_share_a_window(X: Patterns) -> bool:
    whole = np.ptp(X.points, axis=0).prod()
    small = [np.ptp(points, axis=0).prod() < _SMALL * whole for points in X if len(points) >= _TELLING]
    return len(X) > 1 and sum(small) <= _MOST_SMALL * len(small) and not _are_disjoint(X)


def _warn_if_narrow(X: Patterns) -> None:
    """Short patterns that overlap may be lone clusters in one window, or each have its own."""
    spans = [np.ptp(points, axis=0) for points in X if len(points) >= _LEAST_FOR_WINDOW]
    if len(spans) < _LEAST_NARROW:
        return
    if (np.quantile(spans, 1 - _MOST_SMALL, axis=0) < _NARROW * np.ptp(X.points, axis=0)).any():
        logger.warning(
            "the patterns are taken to share one window, but each spans little of it; "
            "if they were observed apart, give --own-windows box"
        )


def _own_window(points: Array) -> Region | None:
    """That which the points suggest, if they suggest one."""
    if len(points) < _LEAST_FOR_WINDOW:
        return None
    try:
        return infer_window(points)
    except InputError:
        return None


def _own_windows(X: Patterns) -> list[Window]:
    """A pattern that suggests no window has one of the others' usual size, or else the file's."""
    suggested = [_own_window(points) for points in X]
    known = [window for window in suggested if window is not None]
    if not known:
        return [X.window] * len(X)
    usual = np.median([window.high - window.low for window in known], axis=0)

    def around(points: Array) -> Window:
        if not len(points):
            return Box(known[0].low, known[0].low + usual)
        margin = np.maximum(usual - np.ptp(points, axis=0), 0) / 2
        return Box(points.min(axis=0) - margin, points.max(axis=0) + margin)

    return [around(points) if own is None else own for points, own in zip(X, suggested, strict=True)]


def read_samples(arguments: Namespace, share_window: bool, scale: Scale | None = None) -> list[Sample]:
    """If no window is known, each pattern has that which its own points suggest.

    With `share_window`, patterns that seem to come from one window keep the file's.
    With a `scale`, the file is read from that origin if it can be.
    """
    check_picture(arguments.plot)
    events = read_events(arguments.file, Options.of(column_options(arguments)), Purpose.LOOKING, scale)
    X = events.patterns
    known = events.recipe.window is not None or X.own_windows or isinstance(X.window, Sphere)
    shared = known or (share_window and _seem_to_share_a_window(X))
    tell(note for note in events.remarks if shared or note.topic is not Topic.INFERRED_WINDOW)
    if not shared and share_window:
        X = Patterns(X.points, X.offsets, _own_windows(X), X.marks)
        if len(X) > 1:
            logger.info(
                "the patterns lie apart, so each has the window that its own points suggest; "
                "--window or --own-windows sets them"
            )
    elif shared and not known:
        _warn_if_narrow(X)
    resolution = events.resolution if arguments.resolution is None else arguments.resolution
    if getattr(arguments, "pool", False):
        parts = [(str(label), X[events.labels == label]) for label in dict.fromkeys(events.labels)]
    else:
        names = (f"{label} {name}".strip() for label, name in zip(events.labels, events.names, strict=True))
        parts = [(name, X[[position]]) for position, name in enumerate(names)]
    read_with = events.patterns.read_with
    return [Sample(name, part, not known, events.dated, resolution, read_with) for name, part in parts]


def allow_own_class(*names: str) -> None:
    """If a name is an import path, search the current folder for it, after installed packages."""
    if any(map(is_import_path, names)) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def picture_path(path: str, name: str, several: bool) -> str:
    """Of several samples, each has its name in its picture's."""
    stem, _, suffix = path.rpartition(".")
    return f"{stem}-{slug(name)}.{suffix}" if several else path
