"""Looking over a user's labelled patterns for what could mislead."""

import re

import numpy as np
import pandas as pd

from pointproc._support.types import Array
from pointproc.evaluation.cautions.evidence import Evidence, Order
from pointproc.evaluation.cautions.registry import find_cautions
from pointproc.evaluation.outcomes import Numbers, Outcome
from pointproc.features.covariates import Covariates
from pointproc.marks import Marks
from pointproc.storage.tables.columns.column import natural_key
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.events import Events
from pointproc.tasks.plan.folds import Split

_TIMING = re.compile(r"time|date|day|order|trial|start|onset", re.IGNORECASE)  # in the name of such a column
_LEAST_DISTINCT = 0.5  # of the patterns, for a column to put them in order


def _unused(events: Events) -> pd.DataFrame:
    """The columns of each pattern that play no part. One of several ids may still be a plate or an animal."""
    options = events.options
    used = {fold(name) for name in (options.label, options.group, *options.pattern_columns) if name}
    return events.table[[name for name in events.table if fold(name) not in used]]


def _order(events: Events, unused: pd.DataFrame, codes: Array) -> Order | None:
    """By a column of times if there is one, or else by the ids. Periods are the same for all classes."""
    if events.options.time:
        return Order(np.arange(len(codes)), "from period to period") if events.options.outcome else None
    for name, column in unused.items():
        is_time = column.dtype.kind == "M" or (column.dtype.kind in "iuf" and _TIMING.search(str(name)))
        if is_time and column.notna().all() and column.nunique() > _LEAST_DISTINCT * len(column):
            return Order(np.argsort(column.to_numpy(), kind="stable"), f"by {name}")
    if len(set(events.names)) < len(codes):  # the patterns stand by class and then by id already
        return Order(np.arange(len(codes)), "if they were recorded in turn, as ids that start again suggest")
    keys = [natural_key(name) for name in events.names]
    return Order(np.array(sorted(range(len(keys)), key=keys.__getitem__)), "by their ids")


def _is_banding(levels: Array, outcome: Outcome) -> bool:
    """Whether a column only says in which band a numeric outcome lies. A band's edge may be rounded."""
    if not isinstance(outcome, Numbers) or len(np.unique(levels)) >= len(np.unique(outcome.values)):
        return False
    bands = pd.Series(outcome.values).groupby(levels).agg(["min", "max"]).sort_values(["min", "max"])
    return bool((bands["max"].to_numpy()[:-1] <= bands["min"].to_numpy()[1:]).all())


def _known(events: Events, outcome: Outcome) -> Array | None:
    columns = dict(events.patterns.covariates.columns)
    if isinstance(outcome, Numbers):
        columns |= {f"outcome {k}": column for k, column in enumerate(outcome.unit_targets.T)}
    return Covariates.of(Marks(columns), len(outcome.codes)).flexible(Marks(columns)) if columns else None


def cautions_of(events: Events, outcome: Outcome, split: Split) -> tuple[str, ...]:
    """Sentences for the user; none if the file shows no reason for doubt."""
    unused = _unused(events)
    covariates = events.patterns.covariates
    levels = {name: pd.factorize(covariates.quantities(name))[0] for name in covariates.numeric}
    levels |= {str(name): pd.factorize(column)[0] for name, column in unused.items()}
    evidence = Evidence(
        patterns=events.patterns,
        codes=outcome.codes,
        classes=outcome.labels,
        names=events.names,
        subjects=None if split.groups is None else np.unique(split.groups, return_inverse=True)[1],
        columns={name: codes for name, codes in levels.items() if not _is_banding(codes, outcome)},
        order=_order(events, unused, outcome.codes),
        links=split.links,
        links_are_kept_apart=split.keeps_twins_apart,
        known=_known(events, outcome),
        numbers=outcome if isinstance(outcome, Numbers) else None,
        quantities=covariates.numeric,
    )
    return tuple(find_cautions(evidence))
