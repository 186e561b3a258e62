"""Doubting that every row of a table without a header is a point, and all of one pattern."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc.storage.tables.columns.column import holds
from pointproc.storage.tables.notes import Note, Topic

_WHOLE = re.compile(r"\s*[1-9]\d{0,11}(\.0*)?\s*")
_LEAST_ROWS = 5  # below the first; with fewer, a coordinate may well equal their number
_SAMPLE = 100  # rows
_LEAST_FRACTIONS = 30  # among the cells below, for a row of whole numbers to stand out


def _is_heading(columns: list[pa.ChunkedArray], rows: int) -> bool:
    """Whether the first of so many filled `rows` counts the rest, or alone has whole numbers."""
    first = [column[0].as_py() for column in columns]
    if rows > _LEAST_ROWS and _WHOLE.fullmatch(first[0]) and float(first[0]) == rows - 1:
        return True
    below = [cell for column in columns for cell in column[1:_SAMPLE].to_pylist() if cell.strip()]
    are_fractions = all(re.search(r"[.,]\d*[1-9]", cell) for cell in below)
    return all(map(_WHOLE.fullmatch, first)) and len(below) >= _LEAST_FRACTIONS and are_fractions


def doubt_rows(columns: list[pa.ChunkedArray]) -> list[Note]:
    """From some of its columns, as text. A line that stops short lacks the last of them."""
    filled = np.flatnonzero(holds(pc.not_equal(columns[-1], "")))
    if not len(filled):
        return []
    texts = []
    if _is_heading(columns, len(filled)):
        texts.append("the first row was read as a point, but may give a count or a size; if so, delete it")
    blocks = 1 + np.count_nonzero(np.diff(filled) > 1)
    if 1 < blocks <= len(filled) / 2:  # with more, the lines are just spaced out
        texts.append(
            f"blank, short or comment lines part the rows into {blocks:,} blocks, which were read as one; "
            "if each is a pattern, give them as separate files, or add a column that names each"
        )
    return [Note(text, Topic.WARNING) for text in texts]
