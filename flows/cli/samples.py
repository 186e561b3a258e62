"""What ``fit`` and ``diagnose`` analyse at a time: one of a file's patterns, or those of a label pooled."""

import logging
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pointproc._support.errors import InputError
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
from pointproc.windows import Sphere, Window

logger = logging.getLogger("pointproc")

_TELLING = 20  # points, from which a pattern's extent says where it was observed
_SMALL = 0.5  # of the file's extent: a pattern that spans less was probably observed elsewhere
_MOST_SMALL = 0.2  # the share of such patterns that clustering alone may give
_LEAST_FOR_WINDOW = 3


class Sample(NamedTuple):
    """Patterns, and what the reader knows of them. `inferred` is whether their windows were."""

    name: str
    patterns: Patterns
    inferred: bool
    dated: bool
    resolution: Any

    def observed(self) -> Observed:
        """The patterns made ready for fitting or checking a process."""
        observed = prepare(self.patterns, None, self.resolution, "a process")
        return replace(observed, inferred=self.inferred, dated=self.dated)


def _seem_to_share_a_window(X: Patterns) -> bool:
    whole = np.ptp(X.points, axis=0).prod()
    small = [np.ptp(points, axis=0).prod() < _SMALL * whole for points in X if len(points) >= _TELLING]
    return len(X) > 1 and sum(small) <= _MOST_SMALL * len(small)


def _own_window(points: Array, shared: Window) -> Window:
    """That which the points suggest; where they suggest none, the file's."""
    if len(points) < _LEAST_FOR_WINDOW:
        return shared
    try:
        return infer_window(points)
    except InputError:
        return shared


def read_samples(arguments: Namespace, share_window: bool) -> list[Sample]:
    """If no window is known, each pattern has that which its own points suggest.

    With `share_window`, patterns that seem to come from one window keep the file's.
    """
    check_picture(arguments.plot)
    events = read_events(arguments.file, Options.of(column_options(arguments)), Purpose.LOOKING)
    X = events.patterns
    known = events.recipe.window is not None or X.own_windows or isinstance(X.window, Sphere)
    shared = known or (share_window and _seem_to_share_a_window(X))
    tell(note for note in events.remarks if shared or note.topic is not Topic.INFERRED_WINDOW)
    if not shared and share_window:
        X = Patterns(X.points, X.offsets, [_own_window(points, X.window) for points in X], X.marks)
        if len(X) > 1:
            logger.info("the patterns lie apart, so each has the window that its own points suggest")
    resolution = events.resolution if arguments.resolution is None else arguments.resolution
    if getattr(arguments, "pool", False):
        parts = [(str(label), X[events.labels == label]) for label in dict.fromkeys(events.labels)]
    else:
        names = (f"{label} {name}".strip() for label, name in zip(events.labels, events.names, strict=True))
        parts = [(name, X[[position]]) for position, name in enumerate(names)]
    return [Sample(name, part, not known, events.dated, resolution) for name, part in parts]


def allow_own_class(*names: str) -> None:
    """If a name is an import path, search the current folder for it, after installed packages."""
    if any(map(is_import_path, names)) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def picture_path(path: str, name: str, several: bool) -> str:
    """Of several samples, each has its name in its picture's."""
    stem, _, suffix = path.rpartition(".")
    return f"{stem}-{slug(name)}.{suffix}" if several else path
