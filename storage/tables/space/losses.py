"""Points that miss their window. A pattern that lost most of its points is not an observed empty one."""

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.space.placing import show_box
from pointproc.windows import Region, SphereRegion, Window

_LEAST_LOST = 3
_CROPPED = 0.9  # a window that held less of the training points was meant to cut some off
_QUESTION = "are the units, the origin and the order of the axes the same?"


def require_overlap(outside: Array, usual: float | None, ranges: str, window: Window) -> None:
    """Refuse points of which the window holds none, or under half of the share that is
    `usual` for a model.
    """
    inside = int(np.count_nonzero(~outside))
    if not len(outside) or (inside and inside >= (usual or 0) * len(outside) / 2 - _LEAST_LOST):
        return
    outline = window.outline if isinstance(window, SphereRegion) else window
    shown = show_box(outline.low, outline.high) if isinstance(outline, Region) else str(outline)
    raise InputError(
        f"{f'only {inside:,}' if inside else 'none'} of the {len(outside):,} points lie in the window. "
        f"They span {ranges}, and the window {shown}; {_QUESTION}"
    )


def lost_patterns(owners: Array, outside: Array, count: int, usual: float | None) -> Array:
    """A mask of the patterns that lie mostly outside a window which is not meant to cut points off."""
    lost = np.bincount(owners[outside], minlength=count)
    total = np.bincount(owners, minlength=count)
    usual = 1 - outside.sum() / max(len(outside), 1) if usual is None else usual
    return (
        (lost > total / 2)
        & (lost >= _LEAST_LOST)
        & ((usual >= _CROPPED) | ((lost == total) & (lost * usual > 20)))
    )


def warn_of_lost(lost: Array, labels: Array, names: list[str]) -> list[Note]:
    if not lost.any():
        return []
    example = f"{labels[lost.argmax()]} {names[int(lost.argmax())]}".strip()
    text = f"{lost.sum():,} pattern(s) lie mostly outside their window, such as {example}; {_QUESTION}"
    return [Note(text, Topic.WARNING)]
