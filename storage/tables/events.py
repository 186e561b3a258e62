"""From a table of events to labelled patterns."""

from dataclasses import replace
from typing import Any

from pointproc.storage.tables.covariates import covariate_of
from pointproc.storage.tables.formats.failures import reading
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.keywords import worded
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import CATEGORY, Options, split_mark
from pointproc.storage.tables.recipe.applying import apply_recipe
from pointproc.storage.tables.recipe.guessing import guess_recipe
from pointproc.storage.tables.recipe.result import Events
from pointproc.storage.tables.recipe.scale import Scale

__all__ = ["Events", "read_events"]


def read_events(source: Any, options: Options, purpose: Purpose, scale: Scale | None = None) -> Events:
    """Read a table into patterns; with a `scale`, from that origin if the table can be."""
    if scale and scale.timezone and not options.timezone:
        options = options.changed(timezone=scale.timezone)
    recipe, selection = guess_recipe(source, options, purpose)
    if scale:
        recipe = scale.imposed_on(recipe)
    with reading(source):
        events = _with_covariates(apply_recipe(recipe, selection, purpose))
    remarks = (replace(note, text=worded(note.text, events.header)) for note in events.remarks)
    return replace(events, remarks=tuple(remarks))


def _with_covariates(events: Events) -> Events:
    """The patterns carry the columns of `adjust`, and a note counts what those lack."""
    if not events.options.adjust:
        return events
    columns = {}
    notes = []
    for name, kind in map(split_mark, events.options.adjust):
        column = events.column(name)
        columns[name] = covariate_of(column, None if kind is None else kind == CATEGORY)
        levels = getattr(columns[name], "levels", None)
        notes.append(
            Note(f"covariate {name}: {'a quantity' if levels is None else f'{len(levels):,} categories'}")
        )
        if missing := int(column.isna().sum()):
            text = (
                f"the covariate {name} is missing for {missing:,} of {len(column):,} patterns, which are kept"
            )
            notes.append(Note(text, Topic.WARNING))
    patterns = events.patterns.with_covariates(columns)
    return replace(events, patterns=patterns, remarks=(*events.remarks, *notes))
