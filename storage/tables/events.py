"""From a table of events to labelled patterns."""

from dataclasses import replace
from typing import Any

from pointproc.storage.tables.formats.failures import reading
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.keywords import worded
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.recipe.applying import apply_recipe
from pointproc.storage.tables.recipe.guessing import guess_recipe
from pointproc.storage.tables.recipe.result import Events

__all__ = ["Events", "read_events"]


def read_events(source: Any, options: Options, purpose: Purpose) -> Events:
    """Read a table into patterns."""
    recipe, selection = guess_recipe(source, options, purpose)
    with reading(source):
        events = apply_recipe(recipe, selection, purpose)
    remarks = (replace(note, text=worded(note.text, events.header)) for note in events.remarks)
    return replace(events, remarks=tuple(remarks))
