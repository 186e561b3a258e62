"""Remarks on the patterns as a whole."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from pointproc._support.types import Array
from pointproc.marks import Marks
from pointproc.patterns import Patterns
from pointproc.storage.tables.keys import Key
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options

# Signs and digits are left alone, since CD4+ is not CD4-, nor 1_11 the same as 11_1.
_SLIPS = re.compile(r"(?<=\w)[.,;:!'\"]+$|^['\"]|(?<=[^\W\d_])[ _-](?=[^\W\d_])|(?<=[^\W\d_])[ _](?=\d)")
_LEADING_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")
_SUBTOTAL = re.compile(r"(.+ )?(sub-?)?total|.+ (average|mean|sum|count|min|max)|total .+", re.IGNORECASE)
_MOST_TWINS = 10
_LEAST_COPIED = 10  # points, for their equal counts to be no chance


def count_patterns(patterns: Patterns, keys: list[str]) -> Note:
    """How many there are, and the columns that part them."""
    empty = int(np.count_nonzero(patterns.counts == 0))
    noun = "pattern" if len(patterns) == 1 else "patterns"
    counted = f"{len(patterns):,} {noun}, by {', '.join(keys)}"
    text = counted if keys else "all rows form one pattern; --pattern or --where would part them"
    return Note(f"{text}; {empty:,} empty" if empty else text)


def warn_of_copies(repeated: Array) -> list[Note]:
    """Rounding makes some points coincide, but not all equally often. `repeated` marks the later ones."""
    if 2 * np.count_nonzero(repeated) < len(repeated):
        return []
    copies = np.diff(np.flatnonzero(~repeated), append=len(repeated))
    if len(copies) < _LEAST_COPIED or (copies != copies[0]).any():
        return []
    text = f"every point occurs {copies[0]} times, as if each event had several rows; --distinct keeps one"
    return [Note(text, Topic.WARNING)]


def warn_of_subtotals(keys: list[Key], counts: Array) -> list[Note]:
    """A spreadsheet names the row below each group like ``plot 1 Average``, which makes it a pattern."""
    lone = itertools.compress(keys, counts == 1)
    names = [name for key in lone for name in key if _SUBTOTAL.fullmatch(name)]
    if not names:
        return []
    text = f"{len(names):,} pattern(s) of one point, such as {names[0]}, may be subtotals; if so, delete them"
    return [Note(text, Topic.WARNING)]


def _twins(names: Iterable[str]) -> list[list[str]]:
    """Sets of names that differ only in case, leading zeros or punctuation."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        spellings.setdefault(_LEADING_ZEROS.sub("", _SLIPS.sub("", name.casefold())), []).append(name)
    return [group for group in spellings.values() if len(group) > 1][:_MOST_TWINS]


def _difference(twins: list[str]) -> str:
    if len({_LEADING_ZEROS.sub("", name) for name in twins}) == 1:
        return "leading zeros"
    return "case" if len({name.casefold() for name in twins}) == 1 else "case or punctuation"


def twin_names(keys: list[Key], marks: Marks, options: Options) -> list[Note]:
    """Labels, ids and types that may be one, spelt in two ways."""
    notes = [
        Note(
            f"labels that differ only in {_difference(twins)} are separate; "
            f"--merge '{'+'.join(twins)}' joins them",
            Topic.WARNING,
        )
        for twins in _twins(key[0] for key in keys)
    ]
    columns: dict[str, Iterable[str]] = {
        name: [key[part] for key in keys if part < len(key)] for part, name in enumerate(options.ids, 1)
    }
    for name in marks.categorical:
        types = marks.categories(name)
        columns[name] = itertools.compress(types.levels, types.counts)
    for name, values in columns.items():
        for twins in _twins(values):
            text = (
                f"values of {name} that differ only in {_difference(twins)} are separate: {', '.join(twins)}"
            )
            notes.append(Note(f"{text}; if they are one, spell them alike", Topic.WARNING))
    return notes
