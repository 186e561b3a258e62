"""Text with a row on each line: CSV, TSV, or fields parted by blanks."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from pointproc._support.errors import InputError
from pointproc._support.limits import LimitError
from pointproc.storage.tables.columns.table import (
    TAIL_ROWS,
    ColumnPiece,
    Hints,
    Needed,
    Table,
    Tail,
    text_column,
)
from pointproc.storage.tables.formats.headerless import doubt_rows
from pointproc.storage.tables.formats.layout import BLANKS, COMMENT, find_layout, split, unwrapped
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.formats.packed import MeteredStream, first_bytes, open_bytes
from pointproc.storage.tables.formats.quotes import stray_quote
from pointproc.storage.tables.formats.text import FALLBACK, detect_encoding
from pointproc.storage.tables.notes import Note

_HEAD_BYTES = 2**18
_LEAST_LINES = 4
_LEAST_AXES = 2  # a load of fewer columns is only a look at the layout
_MISJUDGED = 1.5  # later lines may be so much longer than those by which the rows are foreseen
_BATCH = 2**16
_BLOCK_LETTERS = 2**23  # of text that is parsed at once when going through columns: tens of thousands of rows
_CELLS_AT_ONCE = 20_000_000  # of whole columns: a few hundred MB
_HEAD_CELLS = 500_000  # that Python splits in a tenth of a second


def first_lines(path: Path, hints: Hints) -> tuple[list[str], str]:
    """Some whole lines from the start of a text file, and its encoding."""
    encoding = detect_encoding(first_bytes(path, _HEAD_BYTES), hints.encoding, hints.usual_encoding)
    with io.TextIOWrapper(open_bytes(path, by_lines=True), encoding, errors="replace") as stream:
        lines = stream.readlines(_HEAD_BYTES)
        lines += itertools.islice(stream, max(_LEAST_LINES - len(lines), 0))
    # Some programs end their tables with a NUL. Any other marks a binary file.
    if any(re.search("[^\0]\0", line) for line in lines[:-1]) or "\0" in "".join(lines[:2]):
        raise InputError("this is not a table, nor any of the files that docs/files.md lists")
    return lines, encoding


class Delimited(Table):
    """Finds the delimiter, and the header below any title rows."""

    def __init__(self, path: Path, lines: list[str], encoding: str, hints: Hints) -> None:
        self.path = path
        self.encoding = encoding
        self.hints = hints
        self.notes = []
        self.quoted = True
        check_rows(path.stat().st_size * len(lines) / max(sum(map(len, lines)), 1) / _MISJUDGED)
        self.delimiter, header, row_names = find_layout(lines, hints.wanted)
        self.names = ["", *header.names] if row_names else list(header.names)
        heading = split(lines, self.delimiter)
        list(itertools.islice(heading, header.first))
        self._skipped = heading.line_num
        self._heading_quoted = '"' in "".join(lines[: heading.line_num])
        self._is_unchecked = header.made_up and hints.is_of_events
        self._meter: MeteredStream | None = None
        self._row_count = 0
        self._is_regular = False  # whether Arrow can parse it
        self._lines_are_rows = False
        self._note_encoding()
        self.notes += header.notes()

    def _note_encoding(self) -> None:
        if self.encoding == FALLBACK and not self.hints.encoding:
            self.notes.append(
                Note("the file is not UTF-8 and was read as Windows-1252; --encoding names another")
            )

    def _body(self) -> IO[str]:
        """The text below the header."""
        stream = io.TextIOWrapper(open_bytes(self.path, by_lines=True), self.encoding, newline="")
        list(itertools.islice(stream, self._skipped))
        return stream

    def _records(self, body: IO[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row, with the line on which it starts."""
        lines = ("" if COMMENT.match(line) else line for line in body) if self.delimiter == BLANKS else body
        reader = split(lines, self.delimiter, self.quoted)
        line = self._skipped + 1
        try:
            for row in reader:
                yield line, unwrapped(row, self.delimiter, len(self.names))
                line = self._skipped + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None

    def place(self, row: int) -> str:
        with self._body() as body:
            return f"line {next(itertools.islice(self._records(body), row, None))[0]}"

    def tails(self) -> list[Tail]:
        if self._meter is None:
            return []
        encoding = {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(self.encoding, self.encoding)
        lines = io.StringIO(self._meter.tail.decode(encoding, errors="replace"), newline=None).readlines()
        if self.quoted and any(line.count('"') % 2 for line in lines[-TAIL_ROWS:][1:]):  # lines are not rows
            return [Tail([])]
        rows: list[list[str]] = [
            next(split([line], self.delimiter, self.quoted), []) for line in lines[-TAIL_ROWS:]
        ]
        return [Tail(rows[1:] if self._meter.total > len(self._meter.tail) else rows)]

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        columns = self._load_decoded(positions)
        if self._is_unchecked and len(positions) >= min(len(self.names), _LEAST_AXES):
            self._is_unchecked = False
            self.notes += doubt_rows([columns[index] for index in np.argsort(positions)])
        return columns

    def _load_decoded(self, positions: list[int]) -> list[pa.ChunkedArray]:
        try:
            return self._load_every_row(positions)
        except UnicodeError:
            if self.hints.encoding or self.encoding != "utf-8":
                raise InputError(
                    f"the file is not {self.encoding} text; name its encoding with --encoding"
                ) from None
        self.encoding = self.hints.usual_encoding or FALLBACK
        self._note_encoding()
        return self._load_every_row(positions)

    def _load_every_row(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """Fewer rows than lines, or an error, may come of a stray quotation mark."""
        try:
            columns = self._load(positions)
        except InputError as error:
            if not isinstance(error, LimitError) and self._stop_quoting():
                return self._load(positions)
            raise
        assert self._meter is not None
        lines = self._meter.newlines + (not self._meter.tail.endswith(b"\n"))
        self._lines_are_rows = len(columns[0]) + self._skipped == lines
        return self._load(positions) if not self._lines_are_rows and self._stop_quoting() else columns

    def pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        if self._is_regular and self._lines_are_rows:
            with contextlib.suppress(pa.ArrowInvalid, UnicodeError):
                yield from self._pieces_by_lines(positions, needed)
                return
        if self._row_count * len(positions) > _CELLS_AT_ONCE:
            with contextlib.suppress(UnicodeError):
                yield from self._first_pieces(positions, needed)
        left = list(filter(needed, positions))
        at_once = max(1, _CELLS_AT_ONCE // max(1, self._row_count))
        for first in range(0, len(left), at_once):
            group = left[first : first + at_once]
            for position, values in zip(group, self.load(group), strict=True):
                yield ColumnPiece(position, 0, values)

    def _pieces_by_lines(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        """In one pass, which ends when no column is needed."""
        start = 0
        with self._body() as body:
            while (left := list(filter(needed, positions))) and (text := body.read(_BLOCK_LETTERS)):
                columns = self._parse(pa.BufferReader((text + body.readline()).encode()), left, 0, "utf8")
                for position, values in zip(left, columns, strict=True):
                    yield ColumnPiece(position, start, values)
                start += len(columns[0])

    def _first_pieces(self, positions: list[int], needed: Needed) -> Iterator[ColumnPiece]:
        """The first rows, after which most columns are no longer needed and so cost no pass."""
        with self._body() as body:
            records = itertools.islice(self._records(body), _HEAD_CELLS // len(self.names))
            rows = [row for _, row in records]
        for position in filter(needed, positions):
            yield ColumnPiece(
                position, 0, text_column([row[position] if position < len(row) else "" for row in rows])
            )

    def _stop_quoting(self) -> bool:
        """Whether a stray mark was found, in a file of tabs that has no other use for quoting."""
        with self._body() as body:
            stray = stray_quote(body, self.delimiter, len(self.names)) if self.quoted else None
        if stray is None:
            return False
        line = self._skipped + stray + 1
        if self.delimiter != "\t" or self._heading_quoted:
            raise InputError(f"line {line}: a quotation mark is never closed, and swallows the rows after it")
        self.quoted = False
        self.notes.append(
            Note(f"line {line} has a stray quotation mark, so all such marks were read as text")
        )
        return True

    def _load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        self._is_regular = False
        if self.delimiter != BLANKS:
            with contextlib.suppress(pa.ArrowInvalid, UnicodeError):
                columns = self._load_regular(positions)
                self._is_regular = True
        if not self._is_regular:
            columns = self._load_ragged(positions)
        self._row_count = len(columns[0])
        return columns

    def _load_regular(self, positions: list[int]) -> list[pa.ChunkedArray]:
        encoding = "utf8" if self.encoding.startswith("utf-8") else self.encoding
        with open_bytes(self.path, by_lines=True) as stream:
            self._meter = stream.raw
            return self._parse(stream, positions, self._skipped, encoding)

    def _parse(self, stream: Any, positions: list[int], skipped: int, encoding: str) -> list[pa.ChunkedArray]:
        keys = [str(position) for position in range(len(self.names))]
        table = pyarrow.csv.read_csv(
            stream,
            pyarrow.csv.ReadOptions(
                column_names=keys,
                skip_rows=skipped,
                encoding=encoding,
                block_size=2**22,
                use_threads=False,  # after an error they can hang the next read, or the exit
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter,
                quote_char='"' if self.quoted else False,
                newlines_in_values=True,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=[keys[position] for position in positions],
                column_types=dict.fromkeys(keys, pa.string()),
            ),
        )
        if any(pyarrow.compute.any(pyarrow.compute.starts_with(c, ' "')).as_py() for c in table.columns):
            raise pa.ArrowInvalid("a space stands before a quotation mark")
        return table.columns

    def _load_ragged(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """The slow way, for rows that stop early or end in spare delimiters."""
        chunks: list[list[pa.Array]] = [[] for _ in positions]
        with self._body() as body:
            self._meter = body.buffer.raw  # type: ignore[attr-defined]
            records = self._records(body)
            while batch := list(itertools.islice(records, _BATCH)):
                for line, row in batch:
                    self._check_width(line, row)
                for position, column in zip(positions, chunks, strict=True):
                    cells = [row[position] if position < len(row) else "" for _, row in batch]
                    column.append(pa.array(cells, pa.string()))
        return [pa.chunked_array(column, pa.string()) for column in chunks]

    def _check_width(self, line: int, row: list[str]) -> None:
        width = len(self.names)
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"line {line} has {len(row)} fields, but the header has {width}; "
                f"put quotation marks round any value that holds {self.delimiter!r}"
            )
        if len(row) < width and row and row[-1].count("\n") > 1:
            raise InputError(f"line {line}: a quotation mark is never closed")
        if self.delimiter == BLANKS and 1 < len(row) < width:
            raise InputError(
                f"line {line} has only {len(row)} of {width} fields; write NA for what is missing"
            )
