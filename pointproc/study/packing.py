"""Patterns as the flat arrays that a store holds."""

from pointproc._types import Entry
from pointproc.patterns import Patterns
from pointproc.windows import Window


def pack_patterns(X: Patterns) -> Entry:
    """The arrays that hold the patterns."""
    return {"points": X.points, "offsets": X.offsets, **({} if X.marks is None else {"marks": X.marks})}


def unpack_patterns(entry: Entry, window: Window) -> Patterns:
    """The inverse."""
    marks = entry["marks"] if len(entry.get("marks", ())) else None
    return Patterns(entry["points"], entry["offsets"], window, marks)
