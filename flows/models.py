"""Training a model on a table, and applying it to another."""

import logging
from collections.abc import Iterable
from typing import Any

import pandas as pd

from pointproc._types import Spec
from pointproc.classifiers.base import Learner
from pointproc.classifiers.points import PointRule
from pointproc.classifiers.registry import classifier_class, make_classifier
from pointproc.errors import InputError
from pointproc.storage.files import Location
from pointproc.storage.models import read_model, require_replaceable, save_model
from pointproc.storage.tables.events import Events, read_events, read_patterns
from pointproc.storage.tables.options import Options
from pointproc.tasks.evaluation import class_codes, read_priors
from pointproc.tasks.methods import describe_choice

logger = logging.getLogger("pointproc")


def tell(notes: Iterable[str]) -> None:
    """Pass on what the reader left out, inferred or assumed."""
    for note in notes:
        logger.info("%s", note)


def read_labelled(source: Any, columns: Spec) -> Events:
    """A table's patterns, with labels."""
    if not columns.get("label"):
        raise InputError("name the column of classes with --label")
    events = read_patterns(source, **columns)
    if not events.columns["pattern"] and not events.columns["time"]:
        raise InputError("say what makes a pattern: --pattern COLUMN, or --time COLUMN --every 7D")
    tell(events.notes)
    return events


def train_model(source: Any, out: Location, method: str, options: Spec, priors: Any, columns: Spec) -> str:
    """Fit a method to all of a table's patterns and save it. Returns a line that says what was learned."""
    cls = classifier_class(method)
    if (
        not issubclass(cls, Learner)
        or issubclass(cls, PointRule)
        or not cls.__module__.startswith("pointproc.")
    ):
        raise InputError(
            f"{method} cannot be trained and saved; use a learned method such as auto or kernel-bayes"
        )
    model = make_classifier(method, **{"priors": read_priors(priors), **options})
    require_replaceable(out)
    events = read_labelled(source, columns)
    labels, _ = class_codes(events)
    save_model(model.fit(events.patterns, events.labels), out, events.columns)
    chosen = describe_choice(model)
    name = f"{method} ({chosen})" if chosen else method
    return f"{name} learned {', '.join(labels)} from {len(events.labels):,} patterns"


def predict_table(model_path: Location, source: Any, columns: Spec) -> pd.DataFrame:
    """For each of a table's patterns: its name, any label that it came with, the predicted `label`, and each
    class's probability. `columns` override the options saved with the model."""
    model, saved = read_model(model_path)
    if isinstance(model, PointRule):
        raise InputError("this model labels single points; use it from Python")
    given = {name: value for name, value in columns.items() if value is not None}
    events = read_events(source, Options.of({**(saved or {}), **given, "window": model.window_}), later=True)
    for note in events.notes:
        if "outside the window" in note:
            logger.warning("%s", note.replace("the window", "the training window"))
        else:
            logger.info("%s", note)
    chances = model.predict_proba(events.patterns)
    table = {"pattern": events.names, **({"given": events.labels} if events.columns["label"] else {})}
    table |= {"points": events.patterns.counts, "label": model.classes_[chances.argmax(axis=1)]}
    return pd.DataFrame(
        table | {f"p({label})": column for label, column in zip(model.classes_, chances.T, strict=True)}
    )
