"""The grid of an evaluation: how much of each record is used, from when, and how many patterns train."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, number, unknown, whole
from pointproc._support.frozen import thaw
from pointproc.evaluation.outcomes import Numbers, Outcome
from pointproc.patterns import Patterns
from pointproc.study.resolving import resolve
from pointproc.tasks.plan.folds import Split
from pointproc.windows.own import corners_of

_QUANTITIES = ("T", "start", "train")
_ROUNDING = 1e-9  # of a record's length
_LEAST_FOR_A_NUMBER = 4  # training patterns


def _lengths(values: Sequence[Any], X: Patterns) -> set[float]:
    return {number("a length", value, above=0, most=X.volumes.max() * (1 + _ROUNDING)) for value in values}


def _starts(values: Sequence[Any], X: Patterns, lengths: set[float]) -> set[float]:
    """They are in the data's own time. Every record must cover each, and a shared window its whole length."""
    lows, highs = corners_of(X.windows)
    starts = {number("a start", value) for value in values}
    if min(starts) < lows.max() or max(starts) >= highs.min():
        covered = f"all cover only {lows.max():g} to {highs.min():g}"
        if lows.max() >= highs.min():
            covered = "have no time in common; --align counts each from its beginning"
        raise InputError(f"a start must lie within every record, but they {covered}")
    if max(starts) + max(lengths, default=0) > highs.max() + _ROUNDING * X.volumes.max():
        raise InputError(
            f"from {max(starts):g}, a length of {max(lengths):g} passes the end at {highs.max():g}"
        )
    return starts


def _sizes(values: Sequence[Any], outcome: Outcome, folds: Split) -> set[float]:
    """Of each class; or for a number, of all the patterns."""
    if isinstance(outcome, Numbers):
        fewest, least, of = min(map(len, folds.training())), _LEAST_FOR_A_NUMBER, ""
    else:
        fewest = min(np.bincount(outcome.codes[train]).min() for train in folds.training())
        least, of = 1, " of a class"
    sizes = {whole("a size", value, least=least) for value in values}
    if max(sizes) > fewest:
        raise InputError(f"some fold has only {fewest} training patterns{of}; ask for no more")
    return set(sizes)


def grid_of(vary: Mapping[str, Any], X: Patterns, outcome: Outcome, folds: Split) -> dict[str, list[Any]]:
    grid: dict[str, set[float]] = {}
    for name, given in sorted(thaw(vary).items()):
        with located(f"--vary {name}"):
            values = resolve(given if isinstance(given, list) else [given], {})
            if name not in _QUANTITIES:
                raise unknown("quantity", name, _QUANTITIES)
            if not values:
                raise InputError("it needs one value or more")
            if name == "train":
                grid[name] = _sizes(values, outcome, folds)
            elif X.frame.dim != 1:
                raise InputError(f"it cuts records of time short, but these have {X.frame.dim} coordinates")
            else:
                grid[name] = _lengths(values, X) if name == "T" else _starts(values, X, grid.get("T", set()))
    return {name: resolve(sorted(values), {}) for name, values in grid.items()}
