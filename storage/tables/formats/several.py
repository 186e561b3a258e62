"""Several files as one table: a list of them, a folder, or a folder for each class."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pointproc._support.errors import InputError, located, shortened
from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import ColumnPiece, Needed, Table, Tail, text_column
from pointproc.storage.tables.notes import Note, Topic

_PACKINGS = (".gz", ".xz", ".bz2")
_MOST_NOTES = 8  # from all the files, but for warnings
_MOST_WARNINGS = 40


def without_packing(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKINGS else path


def is_empty(path: Path) -> bool:
    """It may still have a line break."""
    return path.is_file() and path.stat().st_size <= 2


def _origins(paths: Sequence[Path]) -> dict[str, list[str]]:
    """From paths below the folder that they share: each file's name, and its first folder if all have one."""
    parts = [without_packing(path).with_suffix("").parts for path in paths]
    if len(set(parts)) < len(parts):
        parts = [path.parts for path in paths]
    if len(set(parts)) < len(parts):
        raise InputError("a file is named twice")
    if min(map(len, parts)) == 1:
        return {"file": ["/".join(own) for own in parts]}
    return {"file": ["/".join(own[1:]) for own in parts], "folder": [own[0] for own in parts]}


class Several(Table):
    """The first file's columns, and also ``file`` and perhaps ``folder``. A file without rows has a blank
    one.
    """

    def __init__(self, paths: Sequence[Path], open_file: Callable[[Path], Table]) -> None:
        self.tables: dict[int, Table] = {}
        root = os.path.commonpath([path.absolute().parent for path in paths])
        paths = [path.absolute() for path in paths]
        self.shown = [str(path.relative_to(root)) for path in paths]
        for number, path in enumerate(counted("opening files", paths)):
            with located(self.shown[number]):
                if not is_empty(path):
                    self.tables[number] = open_file(path)
        if not self.tables:
            raise InputError("the files are empty")
        first = next(iter(self.tables.values()))
        self.take_after(first)
        self.notes = [Note(f"{len(paths):,} files read")]
        self._check_alike()
        self.converted_from = next(filter(None, (own.converted_from for own in self.tables.values())), None)
        later = {fold(name): name for table in self.tables.values() for name in table.names}
        if unread := [name for folded, name in later.items() if folded and not first.has(name)]:
            self.notes.append(Note(f"columns that the first file lacks were not read: {shortened(unread)}"))
        origins = _origins(list(map(Path, self.shown)))
        self.origins = tuple("/".join(reversed(own)) for own in zip(*origins.values(), strict=True))
        self._made = {f"source {name}" if first.has(name) else name: own for name, own in origins.items()}
        self.names = [*first.names, *self._made]
        self._sizes = np.ones(len(paths), dtype=int)
        inner = dict.fromkeys(name for table in self.tables.values() for name in table.file_columns)
        self.file_columns = (*reversed(self._made), *inner)
        if len(self._made) > 1 and not self._has_label(first):
            self.implied = {**self.implied, "label": self.file_columns[0]}
        self._join_listings()

    @staticmethod
    def _has_label(table: Table) -> bool:
        return table.has("label") and "label" not in map(
            fold, table.listing.unit_columns if table.listing else ()
        )

    def _join_listings(self) -> None:
        """A window is shared only if every file implies the same one."""
        listings = {number: table.listing for number, table in self.tables.items() if table.listing}
        if len(listings) < len(self.tables):
            self.listing = None
            self.implied = {k: v for k, v in self.implied.items() if k not in ("window", "own_windows")}
            return
        observed = [
            listing.observed.assign(**{name: own[number] for name, own in self._made.items()})
            for number, listing in listings.items()
            if listing.observed is not None
        ]
        self.listing = replace(
            next(iter(listings.values())),
            observed=pd.concat(observed) if len(observed) == len(listings) else None,
            gaps=tuple(gap for listing in listings.values() for gap in listing.gaps),
        )
        implied = [table.implied for table in self.tables.values()]
        if any("own_windows" in own or own.get("window") != implied[0].get("window") for own in implied):
            self.implied = {**self.implied, "window": None, "own_windows": self.listing.observed}

    def origin_of_rows(self) -> Array:
        return np.repeat(np.arange(len(self.shown)), self._sizes)

    def _check_alike(self) -> None:
        for number, table in self.tables.items():
            if table.crs != self.crs:
                raise InputError(
                    f"{self.shown[number]} has another coordinate system than the files before it"
                )

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        own = len(self.names) - len(self._made)
        names = [self.names[position] for position in positions if position < own] or self.names[
            own - 1 : own
        ]
        parts = [
            self._load_file(number, names) for number in counted("reading files", range(len(self.shown)))
        ]
        self._sizes = np.array([len(part[0]) for part in parts])
        found = {
            fold(name): _joined(columns)
            for name, columns in zip(names, zip(*parts, strict=True), strict=True)
        }
        rows = self.origin_of_rows()
        return [
            found[fold(self.names[p])] if p < own else text_column(self._made[self.names[p]]).take(rows)
            for p in positions
        ]

    def _load_file(self, number: int, names: list[str]) -> list[pa.ChunkedArray]:
        table = self.tables.get(number)
        columns = []
        if table is not None:
            with located(self.shown[number]):
                columns = table.load([find_column(name, table.names) for name in names])
            self._take_notes(number)
        return columns if columns and len(columns[0]) else [pa.chunked_array([[None]]) for _ in names]

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        """A file that lacks a column has no piece of it."""
        own = len(self.names) - len(self._made)
        identities = _identities(self.names[:own])
        starts = (self._sizes.cumsum() - self._sizes).tolist()
        for number, table in self.tables.items():
            found = {identity: position for position, identity in enumerate(_identities(table.names))}
            inner = {found[identities[p]]: p for p in positions if p < own and identities[p] in found}
            with located(self.shown[number]):
                yield from _pieces_of_file(table, inner, needed, starts[number])
            self._take_notes(number)
        rows = self.origin_of_rows()
        for position in positions:
            if position >= own and needed(position):
                yield ColumnPiece(position, 0, text_column(self._made[self.names[position]]).take(rows))

    def _take_notes(self, number: int) -> None:
        """A warning names its file."""
        for note in self.tables[number].notes:
            is_warning = note.topic is Topic.WARNING
            told = replace(note, text=f"{self.shown[number]}: {note.text}") if is_warning else note
            if told not in self.notes and len(self.notes) < (_MOST_WARNINGS if is_warning else _MOST_NOTES):
                self.notes.append(told)

    def place(self, row: int) -> str:
        ends = self._sizes.cumsum()
        number = int(np.searchsorted(ends, row, side="right"))
        return f"{self.shown[number]}, {self.tables[number].place(row - ends[number] + self._sizes[number])}"

    def tails(self) -> list[Tail]:
        ends = self._sizes.cumsum().tolist()
        tables = self.tables.items()
        return [Tail(tail.rows, ends[-1] - ends[n]) for n, table in tables for tail in table.tails()]


def _identities(names: list[str]) -> list[tuple[str, int]]:
    """Each column's name, and how many up to it have that name, by which it is found in another file."""
    seen = Counter[str]()
    identities = []
    for name in map(fold, names):
        seen[name] += 1
        identities.append((name, seen[name]))
    return identities


def _pieces_of_file(table: Table, outer: dict[int, int], needed: Needed, start: int) -> Iterator[ColumnPiece]:
    """`outer` turns the file's positions into those of the whole, in which its first row is `start`."""
    for piece in table.pieces(list(outer), lambda position: needed(outer[position])):
        yield ColumnPiece(outer[piece.position], start + piece.start, piece.values)


def _joined(columns: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    """In the type that they share, or else as text."""
    kinds = {column.type for column in columns} - {pa.null()}
    kind = kinds.pop() if len(kinds) == 1 else pa.string()
    return pa.chunked_array([chunk for column in columns for chunk in column.cast(kind).chunks], kind)
