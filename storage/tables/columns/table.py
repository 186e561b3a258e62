"""What every kind of source offers, and tables that are made in memory or from another."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.notes import Note

TAIL_ROWS = 40


@dataclass(frozen=True)
class Hints:
    """What helps to open a source.

    Attributes:
        wanted: The columns that the options name.
        encoding, sheet: As given.
        usual_encoding, usual_sheet: Those of a model's training file, for a file that leaves them in doubt.
    """

    wanted: tuple[str, ...] = ()
    encoding: str | None = None
    sheet: str | None = None
    usual_encoding: str | None = None
    usual_sheet: str | None = None


class Tail(NamedTuple):
    """A file's last few `rows`, and how many rows of other files `follow`."""

    rows: list[list[str]]
    follow: int = 0


class ColumnPiece(NamedTuple):
    """The `values` of the column at some `position`, from row `start` on."""

    position: int
    start: int
    values: pa.ChunkedArray


Needed = Callable[[int], bool]  # whether more is wanted of the column at a position


class Table(ABC):
    """Named columns, loaded on demand.

    Attributes:
        names: The header.
        notes: What had to be assumed.
        delimiter: For a text file, what parts the fields.
        axes: The columns that the format itself declares to be coordinates.
        degrees: Whether those are longitude and latitude; None if it does not say.
        crs: Their coordinate system, as pyproj's, if it is declared.
        implied: Options that the format suggests, for those that the user leaves out.
        file_columns: For several files, the columns that tell them apart.
    """

    names: list[str]
    notes: list[Note]
    delimiter = ""
    axes: tuple[str, ...] = ()
    degrees: bool | None = None
    crs: Any = None
    implied: Mapping[str, Any] = {}
    file_columns: tuple[str, ...] = ()

    @abstractmethod
    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """Some columns: as text, or with the types that the source gives them."""

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        """After a `load`, go through any number of columns without holding them all.

        No piece is given of a column that is no longer `needed`. A row may come twice.
        """
        for position in filter(needed, positions):
            yield ColumnPiece(position, 0, self.load([position])[0])

    def place(self, row: int) -> str:
        """Where the user finds a row, counted from 0."""
        return f"row {row + 1}"

    def tails(self) -> list[Tail]:
        """After a `load`, the end of each file, if the format is one to which people add totals."""
        return []

    def has(self, name: str) -> bool:
        """Whether there is a column of that name."""
        return fold(name) in map(fold, self.names)

    def take_after(self, other: "Table") -> None:
        """Share what another table says of its content."""
        self.notes = other.notes
        self.delimiter = other.delimiter
        self.implied = other.implied
        self.axes = other.axes
        self.degrees = other.degrees
        self.crs = other.crs
        self.file_columns = other.file_columns


def as_text(value: Any) -> str:
    """A cell's value as a text file would hold it."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value)


def text_column(cells: Sequence[str]) -> pa.ChunkedArray:
    return pa.chunked_array([cells], pa.string())


class Cells(Table):
    """Rows of Python values. The first is the `noun` numbered `first`."""

    def __init__(self, names: list[str], rows: Sequence[Sequence[Any]], noun: str, first: int = 1) -> None:
        self.names = names
        self.rows = rows
        self.noun = noun
        self.first = first
        self.notes = []

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        return [
            text_column([as_text(row[i]) if i < len(row) else "" for row in self.rows]) for i in positions
        ]

    def place(self, row: int) -> str:
        return f"{self.noun} {row + self.first}"

    def tails(self) -> list[Tail]:
        if self.noun != "row":
            return []
        return [Tail([list(map(as_text, row)) for row in self.rows[-TAIL_ROWS:]])]


class Extended(Table):
    """Another table with `extra` columns, which hide any of the same name.

    With `rows`, row i of this one is row ``rows[i]`` of the other.
    """

    def __init__(self, base: Table, extra: Mapping[str, Any], rows: Array | None = None) -> None:
        self.base = base
        self.rows = rows
        self.extra = [v if isinstance(v, pa.ChunkedArray) else pa.chunked_array([v]) for v in extra.values()]
        hidden = set(map(fold, extra))
        self.kept = [position for position, name in enumerate(base.names) if fold(name) not in hidden]
        self.names = [*(base.names[position] for position in self.kept), *extra]
        self.take_after(base)

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        inner = [position for position in positions if position < len(self.kept)]
        loaded = self.base.load([self.kept[position] for position in inner]) if inner else []
        found = {p: v if self.rows is None else v.take(self.rows) for p, v in zip(inner, loaded, strict=True)}
        return [found[p] if p in found else self.extra[p - len(self.kept)] for p in positions]

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        inner = {self.kept[p]: p for p in positions if p < len(self.kept) and self.rows is None}
        for piece in self.base.pieces(list(inner), lambda position: needed(inner[position])):
            yield piece._replace(position=inner[piece.position])
        yield from super().pieces(sorted(set(positions).difference(inner.values())), needed)

    def place(self, row: int) -> str:
        return self.base.place(row if self.rows is None else int(self.rows[row]))

    def tails(self) -> list[Tail]:
        return self.base.tails() if self.rows is None else []
