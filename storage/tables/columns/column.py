"""Reading one column as categories or as numbers."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import find_column
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.notes import Note

_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "\\n"])
# Among labels fewer words are missing, since "none", "-" and "Na" can be names.
MISSING_NAMES = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N")
_CLOCK = r"^(?P<h>\d+):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def holds(flags: Any) -> Array:
    """Arrow booleans as NumPy's, null being false."""
    return pc.fill_null(flags, False).to_numpy(zero_copy_only=False)


def _grouped(mark: str) -> str:
    """Numbers whose thousands are parted by `mark`."""
    return rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d\{mark}]\d*)?$"


def natural_key(text: str) -> tuple[Any, ...]:
    """Sorts numbers by value, and ``trial 2`` before ``trial 10``."""
    if re.match(_NUMBER, text):
        return 0, float(text), text
    return 1, [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,18})", text))]


def _category(value: Any) -> str:
    if value is None or value != value:
        return ""
    text = " ".join(
        unicodedata.normalize("NFC", str(value)).replace("\u200b", "").replace("\ufeff", "").split()
    )
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", text)  # an id that passed through a float


def as_plain(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text in any of Arrow's forms as a plain string, and a time of day as text."""
    textual = (pa.types.is_string_view, pa.types.is_time, pa.types.is_binary, pa.types.is_large_binary)
    if any(test(values.type) for test in (*textual, pa.types.is_binary_view, pa.types.is_fixed_size_binary)):
        with contextlib.suppress(pa.ArrowInvalid):  # bytes that are no text may be geometries
            text = values.cast(pa.string())
            return values if pc.any(pc.match_substring(text[:100], "\0")).as_py() else text
    return values


def load_columns(table: Table, names: Sequence[str]) -> list["Column"]:
    """The columns of those names."""
    return columns_at(table, [find_column(name, table.names) for name in names])


def columns_at(table: Table, positions: list[int]) -> list["Column"]:
    """The columns at some distinct positions."""
    loaded = zip(positions, table.load(positions) if positions else [], strict=True)
    return [Column(table.names[position].strip(), as_plain(values), table) for position, values in loaded]


@dataclass(frozen=True)
class Column:
    """A column, and the table that can say where a row is."""

    name: str
    values: pa.ChunkedArray
    table: Table

    @property
    def is_text(self) -> bool:
        kind = self.values.type
        return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind)

    def refuse(self, row: SupportsInt, rule: str) -> InputError:
        """The error for one cell."""
        return InputError(
            f"{self.table.place(int(row))}: {self.name} is {str(self.values[int(row)])[:80]!r}, {rule}"
        )

    def cleaned(self) -> pa.ChunkedArray:
        """Text without surrounding space, null where it says that the value is missing."""
        text = pc.utf8_trim(pc.utf8_trim_whitespace(self.values.cast(pa.string())), "\u200b\ufeff'")
        if (pc.min(pc.binary_length(text)).as_py() or 0) > len("#n/a"):  # spares two copies of a long column
            return text
        return pc.if_else(pc.is_in(pc.ascii_lower(text), _MISSING), None, text)

    def only(self, rows: Array) -> "Column":
        """The same with nulls outside a mask."""
        return replace(self, values=pc.if_else(rows, self.cleaned() if self.is_text else self.values, None))

    def first_values(self, count: int) -> list[str]:
        """As text, passing over what is missing; none for a column of bytes or lists."""
        try:
            head = replace(self, values=self.values[:1000]).cleaned().drop_null()
            return (head if len(head) else self.cleaned().drop_null())[:count].to_pylist()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return []

    def _mostly(self, form: str) -> bool:
        first = self.first_values(25)
        return sum(bool(re.search(form, text[:80])) for text in first) > len(first) / 2

    def categories(self) -> tuple[Array, list[str]]:
        """Each row's position in a sorted list of the distinct values; a blank is the value ``""``."""
        if pa.types.is_nested(self.values.type):
            raise InputError(f"{self.name} holds lists or records, but needs one word or number in each row")
        as_text = pa.types.is_dictionary(self.values.type) or pa.types.is_float32(self.values.type)
        plain = self.values.cast(pa.string()) if as_text else self.values
        distinct = pc.unique(plain)
        texts = [_category(value) for value in distinct.to_pylist()]
        names = sorted(set(texts), key=natural_key)
        positions = {name: position for position, name in enumerate(names)}
        codes = np.array([positions[text] for text in texts], dtype=np.int32)
        return codes[pc.index_in(plain, distinct).to_numpy()], names

    def looks_like_dates(self) -> bool:
        """Whether its first values are dates, other than plain numbers."""
        if not self.is_text:
            return pa.types.is_timestamp(self.values.type) or pa.types.is_date(self.values.type)
        return self._mostly(
            r"^\d+[-/]\d+[-/]\d+|^\d{4}-\d\d$|^\d\d?\.\d\d?\.(\d\d|\d{4})\b|[A-Za-z]{3}.*\d\d"
        )

    def is_compact_dates(self) -> bool:
        """Whether every value is a day such as 20190103."""
        form = r"^(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$"
        return self._mostly(form) and pc.all(pc.match_substring_regex(self.cleaned(), form)).as_py()

    def looks_like_clocks(self) -> bool:
        """Whether its values are times of day."""
        return self._mostly(r"^\d\d?:\d\d")

    def is_elapsed(self) -> bool:
        """Whether it holds durations, or text such as 0:01:02.5. `numbers` gives those in seconds."""
        return pa.types.is_duration(self.values.type) or (
            self.is_text and self._mostly(r"^\d+:\d\d:\d\d[.\d]*$")
        )

    def looks_numeric(self) -> bool:
        """Whether it is mostly numbers. The odd word among them is then an error, and not a category."""
        kind = self.values.type
        if not self.is_text or pa.types.is_dictionary(kind):
            return not (self.is_text or pa.types.is_boolean(kind) or pa.types.is_nested(kind))
        text = replace(self, values=self.values.drop_null()[:100_000]).cleaned().drop_null()
        form = r"^[-+−]?[\d.,\s\p{Zs}’']*\d[\d.,]*([eE][-+]?\d+)?$"
        return not len(text) or bool(holds(pc.match_substring_regex(text, form)).mean() > 0.9)

    def _seconds(self, used: Array) -> Array:
        if not self.is_text:
            return self.values.to_numpy() / np.timedelta64(1, "s")
        text = self.cleaned()
        parts = pc.extract_regex(text, _CLOCK)
        for row in np.flatnonzero(holds(pc.is_null(parts)) & holds(pc.is_valid(text)) & used)[:1]:
            raise self.refuse(row, "which is not a time such as 0:01:02.5")
        hours, minutes, seconds = (pc.struct_field(parts, key).cast(pa.float64()).to_numpy() for key in "hms")
        return 3600 * hours + 60 * minutes + seconds

    def numbers(self, used: Array, decimal: str | None, usual_decimal: str | None = None) -> Array:
        """Floats, NaN where missing. Text in a `used` row is refused. The usual mark settles any doubt."""
        if self.is_elapsed():
            self.table.notes.append(Note(f"{self.name} was read in seconds"))
            return self._seconds(used)
        try:
            if decimal == "," or self.table.delimiter == ";":
                raise pa.ArrowInvalid("a point may part thousands here")
            values = pc.cast(self.values, pa.float64(), safe=False).to_numpy()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            values = self._numbers_in_text(used, decimal, usual_decimal)
        for row in np.flatnonzero(np.isinf(values) & used):
            raise self.refuse(row, "but must be finite")
        return values

    def _numbers_in_text(self, used: Array, decimal: str | None, usual_decimal: str | None) -> Array:
        text = self.cleaned()
        if not self.is_text:
            decimal = "."
        elif (
            not pc.all(pc.string_is_ascii(text)).as_py()
            or pc.any(pc.match_substring_regex(text, "[ ']")).as_py()
        ):
            text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "^[−–]", "-")
            for _ in range(2):  # one pass takes every other group
                text = pc.replace_substring_regex(text, r"(\d)[ ’'](\d{3})", r"\1\2")
        decimal = decimal or self._decimal_mark(text, usual_decimal)
        thousands = "." if decimal == "," else ","
        if pc.any(parted := pc.match_substring(text, thousands)).as_py():
            for row in np.flatnonzero(
                holds(parted) & ~holds(pc.match_substring_regex(text, _grouped(thousands))) & used
            ):
                raise self.refuse(
                    row, f"which is not a number with {decimal!r} as the decimal mark (see --decimal)"
                )
            text = pc.replace_substring(text, thousands, "")
        if decimal == ",":
            text = pc.replace_substring(text, ",", ".")
        try:
            return pc.cast(text, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            valid = pc.match_substring_regex(text, _NUMBER)
        for row in np.flatnonzero(holds(pc.invert(valid)) & used):
            raise self.refuse(row, "which is not a number")
        return pc.cast(pc.if_else(valid, text, None), pa.float64()).to_numpy()

    def _decimal_mark(self, text: pa.ChunkedArray, fallback: str | None) -> str:
        """Decide from the values that can be read in only one way; stop if there are none."""
        marked = {mark: text.filter(pc.match_substring(text, mark))[:100_000] for mark in ".,"}
        votes = {
            mark: int(holds(pc.invert(pc.match_substring_regex(v, _grouped(mark)))).sum())
            for mark, v in marked.items()
        }
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        if fallback:
            return fallback
        usual, other = (",", ".") if self.table.delimiter == ";" else (".", ",")
        if not len(marked[other]) or (len(marked[usual]) and usual == "."):
            return usual
        row = np.flatnonzero(holds(pc.match_substring(text, other)))[0]
        raise self.refuse(
            row, f"where {other!r} may mark decimals or thousands; give --decimal . or --decimal ,"
        )
