"""Applying a saved model to a table, and saying how far to trust that."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened
from pointproc._support.types import Array, Json
from pointproc.evaluation.fit_scores import INTERVAL_LEVEL, fit_scores
from pointproc.evaluation.scales import Scale
from pointproc.evaluation.typicality import Typicality
from pointproc.evaluation.uncertainty import LEVEL, TestSet, wilson_interval
from pointproc.features.covariates import FAMILY, Covariates
from pointproc.methods.base import Learner
from pointproc.methods.heads.stack import Stack
from pointproc.methods.regressor import Regressor
from pointproc.storage.folders.files import Location
from pointproc.storage.models.archive import load_model
from pointproc.storage.tables.api import read_like
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.notes import tell
from pointproc.tasks.plan.outcomes import outcome_values

logger = logging.getLogger("pointproc")
_MOST_NAMED = 5  # unfamiliar patterns
_PROVISO = "That is a test only if the model did not learn from these patterns or their subjects"


def _likeliest(model: Learner, probabilities: Array) -> Array:
    """Blank for a pattern that lay mostly outside the window, and so has no probabilities."""
    labels = model.decide(probabilities)
    known = np.isfinite(probabilities[:, 0])
    return labels if known.all() else np.where(known, labels.astype(object), "")


def _familiarity(typicality: Typicality | None, events: Events) -> dict[str, Any]:
    """The last two columns. They are blank for a model from before they existed."""
    unknown = pd.array([None] * len(events.names), dtype="boolean")
    if typicality is None:
        return {"typicality": np.full(len(events.names), np.nan), "familiar": unknown}
    for warning in typicality.marks.warnings(events.patterns):
        logger.warning("%s", warning)
    p_values, unusual = typicality.judge(events.patterns)
    p_values[events.lost] = np.nan
    if not typicality.can_reject:
        logger.warning(
            "the model learned from too few patterns (%d) to call any unfamiliar at 5%%; that takes 19",
            len(typicality.held_out),
        )
        return {"typicality": p_values, "familiar": unknown}
    if typicality.rejects_only_far:
        logger.warning(
            "the model learned from too few subjects to call a pattern unfamiliar, unless it is far off"
        )
    unfamiliar = np.flatnonzero(p_values <= LEVEL)
    if len(unfamiliar):
        named = unfamiliar[np.argsort(p_values[unfamiliar], kind="stable")][:_MOST_NAMED]
        logger.warning(
            "%s of %s patterns are unlike those that the model learned from (1 in 20 would seem so by "
            "chance), so what it says of them may mean nothing:\n%s",
            f"{len(unfamiliar):,}",
            f"{len(p_values):,}",
            "\n".join(f"  {events.names[row] or 'the pattern'}: {unusual[row]}" for row in named),
        )
    familiar = pd.array(p_values > LEVEL, dtype="boolean")
    familiar[events.lost] = None
    return {"typicality": p_values, "familiar": familiar}


def _tell_score(model: Learner, events: Events, predicted: Array) -> None:
    """Against the labels that the file came with."""
    classes = [str(label) for label in model.classes_]
    known = np.isin(events.labels, classes)
    if not known.all():
        others = shortened(sorted(set(events.labels[~known])), 200)
        logger.warning(
            "%d pattern(s) have labels that the model does not know, and are not scored: %s",
            (~known).sum(),
            others,
        )
    tested = known & ~events.lost
    if not tested.any():
        return
    codes = np.unique(events.labels[tested], return_inverse=True)[1]
    subjects = None if events.groups is None else np.unique(events.groups[tested], return_inverse=True)[1]
    tests = TestSet(codes, subjects, np.ones(len(codes), dtype=bool), cross_validated=False)
    correct = (predicted[tested].astype(str) == events.labels[tested].astype(str)) * 1.0
    balanced = bool(np.ptp(np.bincount(codes)))
    share = tests.mean(correct, balanced)
    low, high = wilson_interval(np.array(share), np.array(tests.trials(correct, balanced)))
    logger.info(
        "%s",
        f"against the file's labels, {correct.sum():,.0f} of {len(correct):,} are right: "
        f"{'balanced ' if balanced else ''}accuracy {share:.1%} (95% interval {low:.1%} to {high:.1%}). "
        f"{_PROVISO}",
    )


def _classes(model: Learner, events: Events) -> dict[str, Any]:
    probabilities = np.where(events.lost[:, None], np.nan, model.predict_proba(events.patterns))
    predicted = _likeliest(model, probabilities)
    table = {"given": events.labels} if events.options.label else {}
    table |= {"points": events.patterns.counts, "label": predicted}
    table |= {f"p({label})": column for label, column in zip(model.classes_, probabilities.T, strict=True)}
    if model.whole_subjects_ and events.groups is not None:
        by_subject = pd.DataFrame(probabilities).groupby(events.groups).transform("mean").to_numpy()
        table |= {"subject": events.groups, "subject's label": _likeliest(model, by_subject)}
    if events.options.label:
        _tell_score(model, events, predicted)
    return table


def _tell_fit(scale: Scale, events: Events, predicted: Array, true: Array) -> None:
    """Against the numbers that the file came with."""
    rows = np.isfinite(true + predicted)
    if rows.any():
        subjects = None if events.groups is None else events.groups[rows]
        r2, mae = fit_scores(predicted[None, rows], true[rows], scale, subjects, cross_validated=False)
        fit = (
            f", and R² is {r2.value:.2f} (95% interval {r2.low:.2f} to {r2.high:.2f})"
            if r2.low == r2.low
            else ""
        )
        logger.info(
            "%s",
            f"against the file's {rows.sum():,} values, the mean error is {mae.value:.3g}{fit}. {_PROVISO}",
        )


def _numbers(model: Regressor, events: Events) -> dict[str, Any]:
    predicted = np.where(events.lost, np.nan, model.predict(events.patterns))
    reach = model.rule_.reach(INTERVAL_LEVEL)
    if np.isinf(reach):
        logger.warning("the model learned from too few patterns, or subjects, to give 90% intervals")
        reach = np.nan
    table = {}
    if events.options.outcome:
        table["given"] = outcome_values(events, strict=False)
        _tell_fit(model.rule_.scale, events, predicted, table["given"])
    ends = {"low": predicted - reach, "high": predicted + reach}
    return table | {"points": events.patterns.counts, "prediction": predicted, **ends}


def _warn_of_covariates(model: Any, events: Events) -> None:
    stack = getattr(model.rule_, "stack", model.rule_)
    measures = stack.feature_set.measures if model.covariates_ and isinstance(stack, Stack) else {}
    if isinstance(measure := measures.get(FAMILY), Covariates):
        for warning in measure.warnings(events.patterns.covariates):
            logger.warning("%s; the answers may be wrong", warning)


def predict_table(model_path: Location, source: Any, columns: Json) -> pd.DataFrame:
    """A row for each of a table's patterns; docs/columns.md explains the columns.

    `columns` override the options saved with the model.
    """
    model = load_model(model_path)
    if model.tags.labels_points:
        raise InputError("this model labels single points; use it from Python")
    given = {name: value for name, value in columns.items() if value is not None}
    events = read_like(source, model, given)
    tell(events.remarks)
    _warn_of_covariates(model, events)
    columns = _classes(model, events) if isinstance(model, Learner) else _numbers(model, events)
    return pd.DataFrame({"pattern": events.names, **columns, **_familiarity(model.typicality_, events)})
