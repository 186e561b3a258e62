"""Training a model on a table, and applying it to another."""

from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Json
from pointproc.methods.base import Learner
from pointproc.methods.registry import classifier_class, make_classifier, name_of
from pointproc.methods.tags import tags_of
from pointproc.storage.folders.files import Location
from pointproc.storage.models.archive import load_model, require_replaceable, save_model
from pointproc.storage.tables.api import read_like
from pointproc.storage.tables.events import Events, read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Note, tell
from pointproc.storage.tables.options import Options


def read_labelled(source: Any, columns: Json) -> Events:
    """A table's patterns, with labels."""
    events = read_events(source, Options.of(columns), Purpose.TRAINING)
    if not events.options.label:
        raise InputError("name the column of classes with --label; `pointproc preview` suggests one")
    if not events.options.pattern and not events.options.time:
        raise InputError("say what makes a pattern: --pattern COLUMN, or --time COLUMN --every 7D")
    tell(events.remarks)
    return events


def train_model(source: Any, out: Location, method: str, options: Json, priors: Any, columns: Json) -> str:
    """Fit a method to all of a table's patterns and save it. Returns a line that says what was learned."""
    from pointproc.tasks.plan.evaluation import class_codes, read_priors

    cls = classifier_class(method)
    tags = tags_of(cls)
    if not tags.learns or tags.labels_points or name_of(cls) is None:
        raise InputError(
            f"{method} cannot be trained and saved; use a learned method such as auto or kernel-bayes"
        )
    model = make_classifier(method, **{"priors": read_priors(priors), **options})
    assert isinstance(model, Learner)
    require_replaceable(out)
    events = read_labelled(source, columns)
    labels, _ = class_codes(events)
    save_model(model.fit(events.patterns, events.labels, groups=events.groups), out)
    tell(map(Note, model.preparation_.describe(events.patterns).values()))
    chosen = model.describe()
    name = f"{method} ({chosen})" if chosen else method
    return f"{name} learned {', '.join(labels)} from {len(events.labels):,} patterns"


def _likeliest(model: Learner, probabilities: Array) -> Array:
    """Blank for a pattern that lay mostly outside the window, and so has no probabilities."""
    labels = model.classes_[probabilities.argmax(axis=1)]
    known = np.isfinite(probabilities[:, 0])
    return labels if known.all() else np.where(known, labels.astype(object), "")


def predict_table(model_path: Location, source: Any, columns: Json) -> pd.DataFrame:
    """For each of a table's patterns: its name, any label that it came with, the predicted `label`, and each
    class's probability. If the model's subjects had one label each, each new subject gets the label of
    highest mean probability too. `columns` override the options saved with the model."""
    model = load_model(model_path)
    if model.tags.labels_points:
        raise InputError("this model labels single points; use it from Python")
    given = {name: value for name, value in columns.items() if value is not None}
    events = read_like(source, model, given)
    tell(events.remarks)
    probabilities = np.where(events.lost[:, None], np.nan, model.predict_proba(events.patterns))
    table = {"pattern": events.names, **({"given": events.labels} if events.options.label else {})}
    table |= {"points": events.patterns.counts, "label": _likeliest(model, probabilities)}
    table |= {f"p({label})": column for label, column in zip(model.classes_, probabilities.T, strict=True)}
    if model.whole_subjects_ and events.groups is not None:
        by_subject = pd.DataFrame(probabilities).groupby(events.groups).transform("mean").to_numpy()
        table |= {"subject": events.groups, "subject's label": _likeliest(model, by_subject)}
    return pd.DataFrame(table)
