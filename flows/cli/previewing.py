"""``preview``: how a file is understood."""

import shlex
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened
from pointproc._support.types import Array
from pointproc.flows.cli.options import column_options
from pointproc.flows.cli.pictures import check_picture, save_picture
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.formats import render
from pointproc.storage.tables.columns.header import fold, with_parts
from pointproc.storage.tables.events import Events, read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Topic
from pointproc.storage.tables.options import Options, split_mark
from pointproc.storage.tables.roles import guess_roles
from pointproc.storage.tables.rows import split_condition
from pointproc.tasks.plan.outcomes import looks_numeric, outcome_of, with_outcome

_MOST_CLASSES = 30


def _roles(events: Events) -> str:
    options = events.options
    roles = {
        "label": [options.label],
        "outcome": options.pattern_columns[: bool(options.outcome)],
        "covariate": list(events.patterns.covariates),
        "subject": [options.group],
        "pattern id": options.pattern,
        f"time, cut every {options.every}": [options.time],
        "coordinate": options.coords,
        "filter": [split_condition(condition)[0] for condition in options.where],
    }
    pairs = [(name, role) for role, names in roles.items() for name in names if name]
    pairs += [(name, f"mark ({kind})") for name, kind in map(split_mark, options.marks)]
    used = {"", *map(fold, with_parts(name for name, _ in pairs))}
    unused = [name for name in events.header if fold(name) not in used]
    table = render(pd.DataFrame(pairs, columns=["column", "role"]), "table")
    return f"{table}not used: {shortened(unused)}\n" if unused else table


def _classes(events: Events, labels: Array, order: list[str]) -> str:
    frame = pd.DataFrame({"class": labels, "points": events.patterns.counts, "subject": events.groups})
    frame = frame.iloc[np.argsort(pd.Index(order).get_indexer(labels), kind="stable")]
    by_class = frame.replace({"class": {"": "(all)"}}).groupby("class", sort=False)
    table = by_class["points"].agg(patterns="size", points="sum", fewest="min", most="max")
    if events.groups is not None:
        table["subjects"] = by_class["subject"].nunique()
    more = f"and {len(table) - _MOST_CLASSES:,} more classes\n" if len(table) > _MOST_CLASSES else ""
    return render(table.reset_index()[:_MOST_CLASSES], "table") + more


def _windows(events: Events) -> str:
    X = events.patterns
    if not X.own_windows:
        return f"window: {X.window}"
    least, median, most = np.quantile(X.volumes, [0, 0.5, 1])
    return f"windows: one for each pattern, of size {least:.4g} to {most:.4g} (median {median:.4g})"


def _suggestion(files: list[str], given: dict[str, Any], events: Events) -> str:
    """The command with the options that were given or guessed, and those that the notes advise."""
    from pointproc.evaluation.cautions.extents import leaves_window_unfilled

    options = dict(note.suggests for note in events.remarks if note.suggests) | given
    if looks_numeric(events):
        options = {"outcome": events.options.label} | {k: v for k, v in options.items() if k != "label"}
    elif not events.options.label and not events.options.outcome:
        options["label"] = "COLUMN"
    if not events.options.pattern and not events.options.time:
        options["pattern"] = "COLUMN"
    inferred = any(note.topic is Topic.INFERRED_WINDOW for note in events.remarks)
    if inferred and events.patterns.counts.min() > 9 and leaves_window_unfilled(events.patterns):
        options["own_windows"] = "box"
    words = ["pointproc", "evaluate", *(f"./{file}" if file.startswith("-") else file for file in files)]
    for name, given_value in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given_value if isinstance(given_value, list) else [given_value]:
            words += (
                [flag] if value is True else [f"{flag}={value}"] if value.startswith("-") else [flag, value]
            )
    return shlex.join(words)


def _read(source: Any, given: dict[str, Any]) -> tuple[Events, dict[str, str]]:
    """The events, with the label and the ids guessed if they were not given; and those guesses."""
    events = read_events(source, Options.of(given), Purpose.TRAINING)
    guessed = guess_roles(source, events)
    try:
        return read_events(
            source, Options.of(given | guessed), Purpose.TRAINING
        ) if guessed else events, guessed
    except InputError:
        return events, {}


def _cautions(events: Events) -> list[str]:
    from pointproc.tasks.plan.folds import split_if_possible
    from pointproc.tasks.plan.screening import cautions_of

    if not events.options.outcome and not 1 < len(set(events.labels)) <= len(events.labels) / 2:
        return []
    outcome = outcome_of(events)
    return [
        f"Caution: {caution}" for caution in cautions_of(events, outcome, split_if_possible(events, outcome))
    ]


def preview(arguments: Namespace) -> None:
    check_picture(arguments.plot)
    given = column_options(arguments)
    events, guessed = _read(arguments.file, given)
    events = with_outcome(events)
    labels, order = events.labels, list(dict.fromkeys(events.labels))
    if events.options.outcome:  # its ranges stand for the classes
        outcome = outcome_of(events)
        labels, order = np.array(outcome.labels)[outcome.codes], outcome.labels
    notes = [f"warning: {note.text}" if note.topic is Topic.WARNING else note.text for note in events.remarks]
    notes += [f"--{name} {value} is a guess; check it" for name, value in guessed.items()]
    notes += _cautions(events)
    if arguments.plot:
        from pointproc.flows.present.figures import sample_figure

        figure = sample_figure(events.patterns, labels, order)
        save_picture(figure, arguments.plot)
    files = arguments.file if isinstance(arguments.file, list) else [arguments.file]
    parts = [_roles(events), _classes(events, labels, order), "\n".join([_windows(events), *notes, ""])]
    print(printable("\n".join([*parts, _suggestion(files, given | guessed, events)])))
