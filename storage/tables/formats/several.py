"""Several files as one table: a list of them, a folder, or a folder for each class."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pointproc._support.errors import InputError, located, shortened
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import ColumnPiece, Needed, Table, Tail, text_column
from pointproc.storage.tables.notes import Note

_PACKINGS = (".gz", ".xz", ".bz2")
_KINDS = (
    *(".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xls", ".ods", ".parquet"),
    *(".geojson", ".json", ".gpkg", ".shp", ".h5ad", ".nwb"),
)


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKINGS else path


def files_in(folder: Path) -> tuple[list[Path], list[Note]]:
    """Those of the kind of table that takes up most room, at any depth; and a note of any other tables."""
    found = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(p.startswith((".", "~$", "__MACOSX")) for p in path.relative_to(folder).parts)
    ]
    kinds = {path: kind for path in found if (kind := _unpacked(path).suffix.lower()) in _KINDS}
    if not kinds and len(found) != 1:
        raise InputError("it holds no file that is named as a table, such as .csv")
    sizes = Counter[str]()
    for path, kind in kinds.items():
        sizes[kind] += path.stat().st_size
    chosen = [path for path, kind in kinds.items() if kind == sizes.most_common(1)[0][0]] or found
    others = sorted(path.name for path in set(kinds).difference(chosen))
    if not others:
        return chosen, []
    return chosen, [Note(f"{len(others):,} file(s) of other kinds were not read: {shortened(others)}")]


def _origins(paths: Sequence[Path]) -> dict[str, list[str]]:
    """From paths below the folder that they share: each file's name, and its first folder if all have one."""
    parts = [_unpacked(path).with_suffix("").parts for path in paths]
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
        for number, path in enumerate(paths):
            with located(self.shown[number]):
                if not path.is_file() or path.stat().st_size > 2:
                    self.tables[number] = open_file(path)
        if not self.tables:
            raise InputError("the files are empty")
        first = next(iter(self.tables.values()))
        self.take_after(first)
        self.notes = [Note(f"{len(paths):,} files read")]
        self._check_alike()
        later = {fold(name): name for table in self.tables.values() for name in table.names}
        if unread := [name for folded, name in later.items() if folded and not first.has(name)]:
            self.notes.append(Note(f"columns that the first file lacks were not read: {shortened(unread)}"))
        self.origins = {
            f"source {name}" if first.has(name) else name: v
            for name, v in _origins(list(map(Path, self.shown))).items()
        }
        self.names = [*first.names, *self.origins]
        self._sizes = np.ones(len(paths), dtype=int)
        self.file_columns = tuple(reversed(self.origins))
        if len(self.origins) > 1 and not first.has("label"):
            self.implied = {**self.implied, "label": self.file_columns[0]}
        if "own_windows" in first.implied:
            windows = [
                t.implied["own_windows"].assign(**{k: v[n] for k, v in self.origins.items()})
                for n, t in self.tables.items()
            ]
            self.implied = {**self.implied, "own_windows": pd.concat(windows)}

    def _check_alike(self) -> None:
        for number, table in self.tables.items():
            if table.crs != self.crs:
                raise InputError(
                    f"{self.shown[number]} has another coordinate system than the files before it"
                )

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        own = len(self.names) - len(self.origins)
        names = [self.names[position] for position in positions if position < own] or self.names[
            own - 1 : own
        ]
        parts = [self._load_file(number, names) for number in range(len(self.shown))]
        self._sizes = np.array([len(part[0]) for part in parts])
        found = {
            fold(name): _joined(columns)
            for name, columns in zip(names, zip(*parts, strict=True), strict=True)
        }
        rows = np.repeat(np.arange(len(parts)), self._sizes)
        return [
            found[fold(self.names[p])] if p < own else text_column(self.origins[self.names[p]]).take(rows)
            for p in positions
        ]

    def _load_file(self, number: int, names: list[str]) -> list[pa.ChunkedArray]:
        table = self.tables.get(number)
        columns = []
        if table is not None:
            with located(self.shown[number]):
                columns = table.load([find_column(name, table.names) for name in names])
            self._take_notes(table)
        return columns if columns and len(columns[0]) else [pa.chunked_array([[None]]) for _ in names]

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        """A file that lacks a column has no piece of it."""
        own = len(self.names) - len(self.origins)
        identities = _identities(self.names[:own])
        starts = (self._sizes.cumsum() - self._sizes).tolist()
        for number, table in self.tables.items():
            found = {identity: position for position, identity in enumerate(_identities(table.names))}
            inner = {found[identities[p]]: p for p in positions if p < own and identities[p] in found}
            with located(self.shown[number]):
                yield from _pieces_of_file(table, inner, needed, starts[number])
            self._take_notes(table)
        rows = np.repeat(np.arange(len(self.shown)), self._sizes)
        for position in positions:
            if position >= own and needed(position):
                yield ColumnPiece(position, 0, text_column(self.origins[self.names[position]]).take(rows))

    def _take_notes(self, table: Table) -> None:
        self.notes += [note for note in table.notes if note not in self.notes and len(self.notes) < 8]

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
