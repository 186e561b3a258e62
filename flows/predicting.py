"""Applying a saved model to a table, and saying how far to trust that."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened
from pointproc._support.types import Array, Json
from pointproc.evaluation.typicality import Typicality
from pointproc.evaluation.uncertainty import LEVEL, TestSet, wilson_interval
from pointproc.methods.base import Learner
from pointproc.storage.folders.files import Location
from pointproc.storage.models.archive import load_model
from pointproc.storage.tables.api import read_like
from pointproc.storage.tables.events import Events
from pointproc.storage.tables.notes import tell

logger = logging.getLogger("pointproc")
_MOST_NAMED = 5  # unfamiliar patterns


def _likeliest(model: Learner, probabilities: Array) -> Array:
    """Blank for a pattern that lay mostly outside the window, and so has no probabilities."""
    labels = model.classes_[probabilities.argmax(axis=1)]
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
            "chance), so their labels and probabilities may mean nothing:\n%s",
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
        "That is a test only if the model did not learn from these patterns or their subjects",
    )


def predict_table(model_path: Location, source: Any, columns: Json) -> pd.DataFrame:
    """A row for each of a table's patterns; docs/your-data.md explains the columns.

    `columns` override the options saved with the model.
    """
    model = load_model(model_path)
    if model.tags.labels_points:
        raise InputError("this model labels single points; use it from Python")
    given = {name: value for name, value in columns.items() if value is not None}
    events = read_like(source, model, given)
    tell(events.remarks)
    probabilities = np.where(events.lost[:, None], np.nan, model.predict_proba(events.patterns))
    predicted = _likeliest(model, probabilities)
    table = {"pattern": events.names, **({"given": events.labels} if events.options.label else {})}
    table |= {"points": events.patterns.counts, "label": predicted}
    table |= {f"p({label})": column for label, column in zip(model.classes_, probabilities.T, strict=True)}
    if model.whole_subjects_ and events.groups is not None:
        by_subject = pd.DataFrame(probabilities).groupby(events.groups).transform("mean").to_numpy()
        table |= {"subject": events.groups, "subject's label": _likeliest(model, by_subject)}
    table |= _familiarity(model.typicality_, events)
    if events.options.label:
        _tell_score(model, events, predicted)
    return pd.DataFrame(table)
