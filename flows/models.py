"""Training a model on a table."""

import logging
from collections.abc import Iterable
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.methods.base import Learner
from pointproc.methods.registry import classifier_class, make_classifier, name_of
from pointproc.methods.tags import tags_of
from pointproc.storage.folders.files import Location
from pointproc.storage.models.archive import require_replaceable, save_model
from pointproc.storage.tables.events import Events, read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Note, tell
from pointproc.storage.tables.options import Options

logger = logging.getLogger("pointproc")


def read_labelled(source: Any, columns: Json) -> Events:
    """A table's patterns, with labels."""
    events = read_events(source, Options.of(columns), Purpose.TRAINING)
    if not events.options.label:
        raise InputError("name the column of classes with --label; `pointproc preview` suggests one")
    if not events.options.pattern and not events.options.time:
        raise InputError("say what makes a pattern: --pattern COLUMN, or --time COLUMN --every 7D")
    tell(events.remarks)
    return events


def tell_cautions(cautions: Iterable[str]) -> None:
    for caution in cautions:
        logger.warning("Caution: %s", caution)


def train_model(source: Any, out: Location, method: str, options: Json, priors: Any, columns: Json) -> str:
    """Fit a method to all of a table's patterns and save it. Returns a line that says what was learned."""
    from pointproc.tasks.plan.evaluation import class_codes, read_priors
    from pointproc.tasks.plan.folds import split_if_possible
    from pointproc.tasks.plan.screening import cautions_of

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
    labels, codes = class_codes(events)
    split = split_if_possible(events, labels, codes)
    tell_cautions(cautions_of(events, labels, codes, split))
    save_model(model.fit(events.patterns, events.labels, groups=split.groups), out)
    tell(map(Note, model.preparation_.describe(events.patterns).values()))
    chosen = model.describe()
    name = f"{method} ({chosen})" if chosen else method
    return f"{name} learned {', '.join(labels)} from {len(events.labels):,} patterns"
