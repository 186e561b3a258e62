"""Remarks on the patterns as a whole."""

import numpy as np

from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.storage.tables.notes import Note


def count_patterns(patterns: Patterns, keys: list[str]) -> Note:
    """How many there are, and the columns that part them."""
    empty = int(np.count_nonzero(patterns.counts == 0))
    noun = "pattern" if len(patterns) == 1 else "patterns"
    counted = f"{len(patterns):,} {noun}, by {', '.join(keys)}"
    text = counted if keys else "all rows form one pattern; --pattern or --where would part them"
    return Note(f"{text}; {empty:,} empty" if empty else text)


def twin_labels(labels: Array) -> list[Note]:
    """Labels that may be one, spelt in two ways."""
    spellings: dict[str, list[str]] = {}
    for label in sorted(set(labels)):
        spellings.setdefault(label.casefold(), []).append(label)
    twins = ["+".join(group) for group in spellings.values() if len(group) > 1]
    return [
        Note(f"labels that differ only in case are separate; --merge '{t}' joins them") for t in twins[:10]
    ]
