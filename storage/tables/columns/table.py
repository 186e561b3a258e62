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
TAG_SEPARATOR = ";"
REPEATED_IDS = "trial id"  # the column for a listing's own ids, if they do not tell its patterns apart


@dataclass(frozen=True)
class Hints:
    """What helps to open a source.

    Attributes:
        wanted: The columns that the options name.
        coords: Those of them that are the coordinates, or the time to be cut.
        is_of_events: Whether its rows are to be events, and not patterns or windows.
        encoding, decimal, sheet: As given.
        usual_encoding, usual_decimal, usual_sheet: A model's, for a file that leaves them in doubt.
        span: The ends of a window on the line, if one is given.
        onset: The column from which times are to count.
        cuts_periods: Whether the time is to be cut into periods.
        crs: A model's coordinate system, as WKT, into which points are converted.
        declared_axes: Whether the wanted coordinates are the format's own, and not columns of the same names.
        is_for_model: Whether a model is to label it, so that the window is not the user's choice.
        is_for_old_model: Whether a model of format 1 or 2 is to read it, as such models always have.
    """

    wanted: tuple[str, ...] = ()
    coords: tuple[str, ...] = ()
    is_of_events: bool = False
    decimal: str | None = None
    usual_decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    usual_encoding: str | None = None
    usual_sheet: str | None = None
    span: tuple[float, float] | None = None
    onset: str | None = None
    cuts_periods: bool = False
    crs: str | None = None
    declared_axes: bool = False
    is_for_model: bool = False
    is_for_old_model: bool = False


@dataclass(frozen=True, eq=False)
class Listing:
    """What is known of a source that lists its patterns, whether they have events or not.

    Its rows with blank coordinates are placeholders: they keep a pattern in being, and are not counted.

    Attributes:
        observed: Where each pattern was observed, as a DataFrame like that of `own_windows`.
        gaps: The spans of time in which not all was observed.
        unit_columns: Those that describe the units within a pattern, and so are no default label.
        tag_columns: Those whose cells hold several words, any of which a filter may name.
        counts_from_onset: Whether the times count from any onset already.
    """

    observed: Any = None
    gaps: tuple[tuple[float, ...], ...] = ()
    unit_columns: tuple[str, ...] = ()
    tag_columns: tuple[str, ...] = ()
    counts_from_onset: bool = False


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
        notes: All that the user is to be told, to which every step of the reader adds.
        delimiter: For a text file, what parts the fields.
        axes: The columns that the format itself declares to be coordinates.
        degrees: Whether those are longitude and latitude; None if it does not say.
        crs: Their coordinate system, as pyproj's, if it is declared.
        converted_from: The name of the system that they had in the file, if that was another.
        implied: Options that the format suggests, for those that the user leaves out.
        file_columns: The columns that a pattern never spans, such as those that tell several files apart.
        origins: The names of its files.
        sheet: The part of the file that was chosen, if a model must choose the same.
        listing: What it says of its patterns, if it lists them.
    """

    names: list[str]
    notes: list[Note]
    delimiter = ""
    axes: tuple[str, ...] = ()
    degrees: bool | None = None
    crs: Any = None
    converted_from: str | None = None
    implied: Mapping[str, Any] = {}
    file_columns: tuple[str, ...] = ()
    origins: tuple[str, ...] = ()
    sheet: str | None = None
    listing: Listing | None = None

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

    def origin_of_rows(self) -> Array | int:
        """After a `load`, each row's position in `origins`; or one for all."""
        return 0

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
        self.converted_from = other.converted_from
        self.file_columns = other.file_columns
        self.origins = other.origins
        self.sheet = other.sheet
        self.listing = other.listing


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

    def origin_of_rows(self) -> Array | int:
        origins = self.base.origin_of_rows()
        return origins if self.rows is None or isinstance(origins, int) else origins[self.rows]
