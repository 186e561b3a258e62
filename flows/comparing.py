"""Comparing groups of patterns feature by feature, with no classifier."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.evaluation.differences import Differences
from pointproc.evaluation.effects import find_effects
from pointproc.evaluation.outcomes import Numbers
from pointproc.evaluation.uncertainty import LEVEL
from pointproc.flows.models import read_labelled, tell_cautions
from pointproc.flows.present.wording import listed, show_p
from pointproc.preparation.steps import Preparation
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.keywords import ColumnOptions, takes_column_options
from pointproc.storage.tables.notes import Note, tell
from pointproc.tasks.plan.folds import split_if_possible
from pointproc.tasks.plan.outcomes import looks_numeric, outcome_advice, outcome_of
from pointproc.tasks.plan.screening import cautions_of


@dataclass(frozen=True)
class GroupComparison:
    """What `compare` found.

    Attributes:
        p_value: Of the hypothesis that no feature goes with the outcome.
        table: A row for each feature, surest first; docs/columns.md explains the columns.
        cautions: What in the file, apart from the science, could explain a difference.
        summary: The conclusion in words.
    """

    p_value: float
    table: pd.DataFrame = field(repr=False)
    cautions: tuple[str, ...]
    summary: str
    differences: Differences = field(repr=False)


def _summary(events: Events, found: Differences, cautions: tuple[str, ...], has_groups: bool) -> str:
    outcome = found.outcome
    seen = found.observations
    paired = len(np.unique(seen.strata[seen.strata >= 0]))
    unpaired = np.count_nonzero(seen.strata < 0)
    noun = "subjects" if events.options.group else "separate patterns" if has_groups else "patterns"
    ways = {f"within {paired:,} {noun}": paired, f"{unpaired:,} {'others' if paired else noun}": unpaired}
    design = f"permuting {listed([way for way, count in ways.items() if count])}"
    if covariates := list(events.patterns.covariates):
        design += f", adjusted for {listed(covariates)}"
    test = f"({show_p(found.test.p_value)}, {design})"
    if isinstance(outcome, Numbers):
        claim, denial = (
            f"The patterns go with {outcome.name}",
            f"The patterns are not shown to go with {outcome.name}",
        )
    else:
        claim, denial = "The groups differ", "The groups are not shown to differ"
    if found.test.p_value > LEVEL:
        least = found.least_p_value
        too_few = f" With so few, no p-value below 0.05 is possible: the least is {least:.2g}."
        return f"{denial} {test}.{too_few if least > LEVEL else ''}"
    unless = ", unless a caution explains it" if cautions else ""
    sure = np.count_nonzero(found.test.adjusted <= LEVEL)
    if not sure:
        return f"{claim} {test}{unless}. That is in many features together; none stands out alone."
    text = f"{claim} {test}{unless}. Of {len(found.features):,} features, {sure:,} show it alone."
    if found.density_differs and sure > 1:
        text += " One is the density, and others may only reflect that."
    return text


def compare_table(source: Any, columns: Json) -> GroupComparison:
    events = read_labelled(source, columns)
    outcome = outcome_of(events)
    if looks_numeric(events) and np.bincount(outcome.codes).min() < 2:
        raise InputError(outcome_advice(events))
    X = events.patterns
    split = split_if_possible(events, outcome)
    cautions = cautions_of(events, outcome, split)
    subjects = None if split.groups is None else np.unique(split.groups, return_inverse=True)[1]
    preparation = Preparation.choose(X, outcome.codes)
    tell(map(Note, preparation.describe(X).values()))
    found = Differences.find(X, outcome, subjects, preparation)
    if found.obstacle:
        raise InputError(found.obstacle)
    if not found.features:
        raise InputError("no feature varies between these patterns, so there is nothing to compare")
    effects = find_effects(found)
    table = pd.DataFrame(
        {
            "feature": [feature.name for feature in found.features],
            "effect": effects.effects,
            "low": effects.lows,
            "high": effects.highs,
            "p_adjusted": found.test.adjusted,
            "contrast": effects.words,
            "aspect": [feature.aspect for feature in found.features],
        }
    )
    summary = _summary(events, found, cautions, subjects is not None)
    return GroupComparison(
        found.test.p_value, table.iloc[found.order].reset_index(drop=True), cautions, summary, found
    )


@takes_column_options
def compare(source: Any, **columns: Unpack[ColumnOptions]) -> GroupComparison:
    """Do what ``pointproc compare`` does: say which features go with a label or a number, and how much.

    Args:
        source: As for `read_patterns`.
        **columns: The `ColumnOptions`: a `label` or an `outcome`, and any `group` and `adjust`.

    Returns:
        An object with the overall `p_value`, a `summary` in words, any `cautions`, and a `table` with each
        `feature`, its `effect` with the 95% interval from `low` to `high`, and `p_adjusted`.

    Example:
        >>> found = compare("demo.csv", label="label")
        >>> found.p_value < 0.05, list(found.table)[:5]
        (True, ['feature', 'effect', 'low', 'high', 'p_adjusted'])
    """
    found = compare_table(source, dict(columns))
    tell_cautions(found.cautions)
    return found
