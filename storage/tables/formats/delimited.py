"""CSV and TSV, plain or gzipped."""

import csv
import gzip
import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from pointproc.errors import InputError
from pointproc.storage.tables.header import header_merit
from pointproc.storage.tables.table import Table
from pointproc.storage.tables.text import FALLBACK, detect_encoding

_HEAD_BYTES = 2**18
HEAD_ROWS = 60
_BATCH = 2**16


def open_bytes(path: Path) -> IO[bytes]:
    """A file's bytes, unzipped if it is gzipped, whatever its name."""
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    opened: Any = gzip.open(path) if zipped else path.open("rb")  # noqa: SIM115
    return opened


class Delimited(Table):
    """Finds the encoding, the delimiter and the header below any title rows."""

    def __init__(self, path: Path, wanted: list[str], encoding: str | None) -> None:
        self.path, self.given = path, encoding
        with open_bytes(path) as stream:
            head = stream.read(_HEAD_BYTES)
        self.encoding = detect_encoding(head, encoding)
        text = head.decode(self.encoding, errors="replace")
        if "\0" in text:
            raise InputError("this is not a table: use CSV, TSV, xlsx, Parquet or GeoJSON")
        options = []
        for rank, delimiter in enumerate(",\t;|"):
            try:
                rows = list(
                    itertools.islice(self._reader(io.StringIO(text, newline=None), delimiter), HEAD_ROWS)
                )
            except csv.Error as error:
                raise InputError(
                    f"this is not a table, or a quotation mark is never closed: {error}"
                ) from None
            options += [
                (header_merit(rows, i, wanted), -i, -rank, delimiter, row) for i, row in enumerate(rows)
            ]
        if not options or not any(cell.strip() for cell in max(options)[-1]):
            raise InputError("the file is empty")
        _, position, _, self.delimiter, self.names = max(options)
        if len(self.names) == 1:
            self.delimiter = "\t"  # so that a lone column may have decimal commas
        self.skipped = 1 - position

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        guessed = self.encoding == FALLBACK and not self.given
        return ["the file is not UTF-8 and was read as Windows-1252; --encoding names another"] * guessed

    @staticmethod
    def _reader(stream: IO[str], delimiter: str) -> Any:
        return csv.reader(stream, delimiter=delimiter, skipinitialspace=True)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header, with the line on which it starts."""
        with io.TextIOWrapper(open_bytes(self.path), self.encoding, newline="") as stream:
            for _ in itertools.islice(heading := self._reader(stream, self.delimiter), self.skipped):
                pass
            reader, line = self._reader(stream, self.delimiter), heading.line_num + 1
            try:
                for row in reader:
                    yield line, row
                    line = heading.line_num + reader.line_num + 1
            except csv.Error as error:
                raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None

    def place(self, row: int) -> str:
        return f"line {next(itertools.islice(self._records(), row, None))[0]}"

    def load(self, positions: list[int]) -> list[pa.ChunkedArray]:
        try:
            return self._load_regular(positions)
        except (pa.ArrowInvalid, UnicodeError):
            pass
        try:
            return self._load_ragged(positions)
        except UnicodeError:
            if self.given or self.encoding != "utf-8":
                raise InputError(
                    f"the file is not {self.encoding} text; name its encoding with --encoding"
                ) from None
        self.encoding = FALLBACK
        return self.load(positions)

    def _load_regular(self, positions: list[int]) -> list[pa.ChunkedArray]:
        keys = [str(position) for position in range(len(self.names))]
        chosen = [keys[position] for position in positions]
        encoding = "utf8" if self.encoding.startswith("utf-8") else self.encoding
        line = next(self._records(), (0, []))[0]
        if not line:
            return [pa.chunked_array([], pa.string()) for _ in positions]
        with open_bytes(self.path) as stream:
            table = pyarrow.csv.read_csv(
                stream,
                pyarrow.csv.ReadOptions(
                    column_names=keys, skip_rows=line - 1, encoding=encoding, block_size=2**22
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=chosen, column_types=dict.fromkeys(keys, pa.string())
                ),
            )
        if table.num_rows and any(
            pyarrow.compute.any(pyarrow.compute.starts_with(c, ' "')).as_py() for c in table.columns
        ):
            raise pa.ArrowInvalid("a space stands before a quotation mark")
        return table.columns

    def _load_ragged(self, positions: list[int]) -> list[pa.ChunkedArray]:
        """The slow way, for rows that stop early or end in spare delimiters."""
        width, records = len(self.names), self._records()
        chunks: list[list[pa.Array]] = [[] for _ in positions]
        while batch := list(itertools.islice(records, _BATCH)):
            for line, row in batch:
                if len(row) > width and any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"line {line} has {len(row)} fields, but the header has {width}; "
                        f"put quotation marks round any value that holds {self.delimiter!r}"
                    )
                if len(row) < width and row and row[-1].count("\n") > 1:
                    raise InputError(f"line {line}: a quotation mark is never closed")
            for position, column in zip(positions, chunks, strict=True):
                column.append(
                    pa.array([row[position] if position < len(row) else "" for _, row in batch], pa.string())
                )
        return [pa.chunked_array(column, pa.string()) for column in chunks]
