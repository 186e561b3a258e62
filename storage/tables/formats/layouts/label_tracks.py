"""Audacity's label tracks, in which a line that starts with a backslash gives the label's frequencies."""

import io
from pathlib import Path

from pointproc.storage.tables.columns.header import is_number_or_date
from pointproc.storage.tables.columns.table import Cells, Table
from pointproc.storage.tables.formats.packed import open_bytes
from pointproc.storage.tables.notes import Note

_BAND = "\\\t"
_COLUMNS = ["t", "end", "text", "low frequency", "high frequency"]


def is_label_track(lines: list[str]) -> bool:
    """From a file's first lines. A track without frequencies is an ordinary table."""
    labels = [line.split("\t") for line in lines if line.strip() and not line.startswith(_BAND)]
    are_timed = all(len(fields) > 1 and all(map(is_number_or_date, fields[:2])) for fields in labels)
    return are_timed and any(line.startswith(_BAND) for line in lines) and lines[0][0].isdigit()


def read_label_track(path: Path, encoding: str) -> Table:
    """Each label is an event at its start."""
    rows: list[list[str]] = []
    with io.TextIOWrapper(open_bytes(path, by_lines=True), encoding, errors="replace") as stream:
        for line in filter(str.strip, stream):
            fields = [*line.rstrip("\r\n").split("\t"), "", ""]
            if line.startswith(_BAND):
                rows[-1][3:] = fields[1:3]
            else:
                rows.append(fields[:3])
    table = Cells(_COLUMNS, rows, "label")
    table.axes = ("t",)
    table.notes.append(
        Note("read as a label track: t is each label's start, and a backslash line its frequencies")
    )
    return table
