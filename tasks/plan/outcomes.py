"""The outcome of a user's patterns, and whether their covariates leave anything of it to tell."""

import contextlib
import shlex
from dataclasses import replace

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.evaluation.outcomes import Classes, Numbers, Outcome
from pointproc.evaluation.permutation_test import orthonormal
from pointproc.evaluation.scales import Scale
from pointproc.features.covariates import Covariates
from pointproc.marks import Categories, Column
from pointproc.storage.tables.covariates import numbers_of, split_outcome
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.notes import Note, Topic

_MANY_VALUES = 20  # of a numeric label, beyond which it is more likely a quantity
_RADIANS = 6.3  # no angle in radians is beyond this, even after rounding
_MOST_LEVELS = 0.5  # of the patterns, for a categorical covariate
_LEAST_LEFT = 1e-3  # of the outcome's variance, that the covariates must leave


def outcome_values(events: Events, strict: bool = True) -> Array:
    """Each pattern's number; NaN where it has none or, unless `strict`, a word."""
    name = split_outcome(str(events.options.outcome)).name
    return numbers_of(events.column(name), f"; for classes give --label {shlex.quote(name)}", strict)


def _period(events: Events, values: Array) -> float:
    """0 unless it is an angle. By default that is in degrees, or in radians if all are small."""
    column = split_outcome(str(events.options.outcome))
    if not column.is_angle:
        return 0.0
    return column.period or (2 * np.pi if np.abs(values).max() < _RADIANS else 360.0)


def looks_numeric(events: Events) -> bool:
    """Whether the label has very many values, and all are numbers."""
    labels = set(events.labels)
    with contextlib.suppress(ValueError):
        return len(labels) > _MANY_VALUES and all(np.isfinite(float(label)) for label in labels)
    return False


def outcome_advice(events: Events) -> str:
    name = shlex.quote(str(events.options.label))
    return (
        f"{events.options.label} has {len(set(events.labels)):,} different numbers, and each is a class; "
        f"to predict the number itself, give --outcome {name} in place of --label"
    )


def with_outcome(events: Events) -> Events:
    """Without the patterns that lack a numeric outcome, and with notes on how it is taken."""
    if not events.options.outcome:
        advice = [Note(outcome_advice(events), Topic.WARNING)] if looks_numeric(events) else []
        return replace(events, remarks=(*events.remarks, *advice))
    if events.options.classes or events.options.merge:
        raise InputError("--classes and --merge are for --label; with --outcome, pick rows by --where")
    column = split_outcome(events.options.outcome)
    values = outcome_values(events)
    known = np.isfinite(values)
    if not known.any():
        raise InputError(f"no pattern has a value of {column.name}")
    notes = []
    if not known.all():
        notes.append(
            Note(f"{(~known).sum():,} pattern(s) left out: no value of {column.name}", Topic.WARNING)
        )
    if column.is_angle and not column.period:
        text = f"{column.name} is taken to wrap around at {_period(events, values[known]):.4g}"
        notes.append(Note(f"{text}; if it does at 180, say, give {column.name}:angle:180"))
    return replace(events.only(known), remarks=(*events.remarks, *notes))


def outcome_of(events: Events) -> Outcome:
    """It must vary, and the covariates must not fix it."""
    outcome = _numbers(events) if events.options.outcome else _classes(events)
    covariates = events.patterns.covariates
    name = outcome.name if isinstance(outcome, Numbers) else events.options.label
    for covariate, column in covariates.columns.items():
        _require_usable(covariate, column)
        if _fixes(column, outcome):
            raise InputError(
                f"the covariate {covariate} fixes {name}, so nothing is left for the patterns to add, and "
                "these data cannot tell its effect from theirs; leave it out of --adjust"
            )
    if covariates:
        basis = orthonormal(Covariates.of(covariates, len(outcome.codes)).flexible(covariates))
        targets = outcome.targets - outcome.targets.mean(axis=0)
        if ((targets - basis @ (basis.T @ targets)) ** 2).sum() < _LEAST_LEFT * (targets**2).sum():
            raise InputError(
                f"together the covariates fix {name}, so nothing is left for the patterns to add; "
                "give fewer to --adjust"
            )
    return outcome


def _classes(events: Events) -> Classes:
    labels = list(dict.fromkeys(events.labels))
    if len(labels) < 2:
        raise InputError(
            f"{events.options.label} has only the class {labels[0]!r}, but classifying needs two or more"
        )
    positions = {label: position for position, label in enumerate(labels)}
    return Classes(np.array([positions[label] for label in events.labels]), labels)


def _numbers(events: Events) -> Numbers:
    name = split_outcome(str(events.options.outcome)).name
    values = outcome_values(events)
    scale = Scale.of(values, _period(events, values))
    if not np.ptp(scale.wrapped(values)):
        raise InputError(f"{name} is {values[0]:g} for every pattern, so there is nothing to predict")
    subjects = None if events.groups is None else np.unique(events.groups, return_inverse=True)[1]
    return Numbers.of(name, values, scale, subjects)


def _require_usable(name: str, column: Column) -> None:
    if isinstance(column, Categories) and len(column.levels) > max(_MOST_LEVELS * len(column), 2):
        raise InputError(
            f"the covariate {name} is a category with {len(column.levels):,} values among {len(column):,} "
            f"patterns, which is too many; if it is a number, give {name}:number, and if a subject, --group"
        )
    known = column.codes[column.codes < len(column.levels)] if isinstance(column, Categories) else column
    if len(np.unique(known[np.isfinite(known)])) < 2:
        raise InputError(f"the covariate {name} does not vary; leave it out of --adjust")


def _fixes(column: Column, outcome: Outcome) -> bool:
    """Whether each level goes with one outcome; or the outcomes lie in separate stretches of a number."""
    kinds = outcome.kinds
    if isinstance(column, Categories):
        return len(np.unique(np.column_stack([column.codes, kinds]), axis=0)) == len(np.unique(column.codes))
    if np.isnan(column).any():
        return False
    pairs = np.unique(np.column_stack([column, kinds]), axis=0)
    steps = np.diff(pairs[:, 1])
    if len(pairs) > len(np.unique(column)):
        return False
    if isinstance(outcome, Classes):
        return np.count_nonzero(steps) == len(outcome.labels) - 1
    return bool((steps >= 0).all() or (steps <= 0).all())
