"""Training a model on a table."""

import contextlib
import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.loading import is_import_path, load_class
from pointproc._support.types import Json
from pointproc.evaluation.outcomes import Numbers
from pointproc.features.caps import beyond_the_caps
from pointproc.methods.registry import (
    classifier_class,
    make_classifier,
    make_regressor,
    name_of,
    regressor_class,
)
from pointproc.methods.tags import tags_of
from pointproc.storage.folders.files import Location
from pointproc.storage.models.archive import require_replaceable, save_model
from pointproc.storage.tables.events import Events, read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Note, tell
from pointproc.storage.tables.options import Options
from pointproc.tasks.plan.outcomes import outcome_of, with_outcome

logger = logging.getLogger("pointproc")


def read_labelled(source: Any, columns: Json) -> Events:
    """A table's patterns, with labels or a numeric outcome."""
    events = read_events(source, Options.of(columns), Purpose.TRAINING)
    if not events.options.label and not events.options.outcome:
        raise InputError(
            "name the column of classes with --label, or of numbers with --outcome; "
            "`pointproc preview` suggests one"
        )
    if not events.options.pattern and not events.options.time:
        raise InputError("say what makes a pattern: --pattern COLUMN, or --time COLUMN --every 7D")
    events = with_outcome(events)
    events = replace(events, remarks=(*events.remarks, *map(Note, beyond_the_caps(events.patterns))))
    tell(events.remarks)
    return events


def tell_cautions(cautions: Iterable[str]) -> None:
    for caution in cautions:
        logger.warning("Caution: %s", caution)


def _require_built_in(path: str) -> None:
    with contextlib.suppress(InputError):
        if name_of(load_class("method", path, {})):
            return
    raise InputError(
        f"{path} cannot be trained and saved, as a model's file holds no code; use a built-in method "
        f"such as auto. `evaluate --methods {path}` tests a class of your own"
    )


def _untrained(method: str, options: Json, priors: Any, for_numbers: bool) -> Any:
    from pointproc.tasks.plan.evaluation import read_priors

    if is_import_path(method):
        _require_built_in(method)
    cls = (regressor_class if for_numbers else classifier_class)(method)
    tags = tags_of(cls)
    if not tags.learns or tags.labels_points:
        other = "count" if for_numbers else "kernel-bayes"
        raise InputError(
            f"{method} cannot be trained and saved; use a learned method such as auto or {other}"
        )
    if not for_numbers:
        return make_classifier(method, **{"priors": read_priors(priors), **options})
    if priors is not None:
        raise InputError("--priors is for classes, and has no use with --outcome")
    return make_regressor(method, **options)


def train_model(source: Any, out: Location, method: str, options: Json, priors: Any, columns: Json) -> str:
    """Fit a method to all of a table's patterns and save it. Returns a line that says what was learned."""
    from pointproc.tasks.plan.folds import split_if_possible
    from pointproc.tasks.plan.screening import cautions_of

    model = _untrained(method, options, priors, for_numbers=bool(columns.get("outcome")))
    require_replaceable(out)
    events = read_labelled(source, columns)
    outcome = outcome_of(events)
    split = split_if_possible(events, outcome)
    tell_cautions(cautions_of(events, outcome, split))
    truth, learned = events.labels, ", ".join(outcome.labels)
    if isinstance(outcome, Numbers):
        truth, learned = outcome.values, outcome.name
        model.set_params(period=outcome.scale.period or model.period)
    save_model(model.fit(events.patterns, truth, groups=split.groups), out)
    tell(map(Note, model.preparation_.describe(events.patterns).values()))
    chosen = model.describe()
    name = f"{method} ({chosen})" if chosen else method
    return f"{name} learned {learned} from {len(truth):,} patterns"
