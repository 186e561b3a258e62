"""The XYZ files of molecular programs: for each frame a count, a comment and then the atoms."""

import io
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.header import is_number_or_date
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.listed import listed_patterns
from pointproc.storage.tables.formats.packed import open_bytes
from pointproc.storage.tables.notes import Note

_USUAL_ORDER = "properties=species:s:1:pos:r:3"  # as extended XYZ declares it
_COUNT = re.compile(r"\s*\d{1,12}\s*")


def _is_atom(line: str) -> bool:
    fields = line.split()
    return len(fields) >= 4 and all(map(is_number_or_date, fields[1:4]))


def is_xyz(lines: list[str]) -> bool:
    """From a file's first lines. After as many atoms as it counts comes the end, or another count."""
    if len(lines) < 3 or not _COUNT.fullmatch(lines[0]) or _is_atom(lines[1]):
        return False
    end = int(lines[0]) + 2
    following = "".join(lines[end : end + 1]).strip()
    return end > 2 and all(map(_is_atom, lines[2:end])) and (not following or following.isdecimal())


def read_xyz(path: Path, encoding: str) -> Table:
    """Each frame is a pattern, and the element is a mark."""
    frames: list[pd.DataFrame] = []
    with io.TextIOWrapper(open_bytes(path, by_lines=True), encoding, errors="replace") as stream:
        for count in filter(str.strip, stream):
            place = f"frame {len(frames) + 1}"
            if not _COUNT.fullmatch(count):
                raise InputError(f"{place} does not start with its number of atoms")
            comment = next(stream, "").lower().replace('"', "")
            if "properties=" in comment and _USUAL_ORDER not in comment:
                raise InputError(f"{place}: its Properties must start with species and pos")
            atoms = [line.split()[:4] for line in itertools.islice(stream, int(count))]
            try:
                places = np.array([atom[1:] for atom in atoms], dtype=float).reshape(int(count), 3)
            except ValueError:
                raise InputError(
                    f"{place} lacks some of its {int(count):,} lines of element, x, y and z"
                ) from None
            frames.append(
                pd.DataFrame(places, columns=list("xyz")).assign(element=[atom[0] for atom in atoms])
            )
    about = pd.DataFrame({"frame": np.arange(1, len(frames) + 1)})
    owners = np.repeat(np.arange(len(frames)), list(map(len, frames)))
    table = listed_patterns(about, pd.concat(frames), owners, list("xyz"), ["frame"])
    table.implied = {**table.implied, "marks": ("element:category",)}
    table.notes.append(Note(f"read as XYZ, with {len(frames):,} frame(s)"))
    return table
