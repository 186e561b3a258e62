"""Reading one column as categories or as numbers."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._types import Array
from pointproc.errors import InputError
from pointproc.storage.tables.table import Table

_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "\\n"])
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

    def categories(self) -> tuple[Array, list[str]]:
        """Each row's position in a sorted list of the distinct values; a blank is the value ``""``."""
        plain = self.values.cast(pa.string()) if pa.types.is_dictionary(self.values.type) else self.values
        distinct = pc.unique(plain)
        texts = [_category(value) for value in distinct.to_pylist()]
        names = sorted(set(texts), key=natural_key)
        positions = {name: position for position, name in enumerate(names)}
        codes = np.array([positions[text] for text in texts], dtype=np.int32)
        return codes[pc.index_in(plain, distinct).to_numpy()], names

    def looks_like_dates(self) -> bool:
        """Whether the first value is a date."""
        if not self.is_text:
            return pa.types.is_timestamp(self.values.type) or pa.types.is_date(self.values.type)
        first = Column(self.name, self.values[:1000], self.table).cleaned().drop_null()[:1].to_pylist()
        return any(
            re.search(r"^\d+[-/]\d+[-/]\d+|^\d\d?\.\d\d?\.(\d\d|\d{4})\b|[A-Za-z]{3}.*\d\d", t) for t in first
        )

    def numbers(self, used: Array, decimal: str | None) -> Array:
        """Floats, NaN where missing. Text in a `used` row is refused."""
        try:
            if decimal == "," or self.table.delimiter == ";":
                raise pa.ArrowInvalid("a point may part thousands here")
            values = pc.cast(self.values, pa.float64(), safe=False).to_numpy()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            values = self._numbers_in_text(used, decimal)
        for row in np.flatnonzero(np.isinf(values) & used):
            raise self.refuse(row, "but must be finite")
        return values

    def _numbers_in_text(self, used: Array, decimal: str | None) -> Array:
        text = self.cleaned()
        if not self.is_text:
            decimal = "."
        elif not pc.all(pc.string_is_ascii(text)).as_py() or pc.any(pc.match_substring(text, " ")).as_py():
            text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "^[−–]", "-")
            text = pc.replace_substring_regex(text, r"(\d)[ ’](\d{3})", r"\1\2")
        decimal = decimal or self._decimal_mark(text)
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

    def _decimal_mark(self, text: pa.ChunkedArray) -> str:
        """Decide from the values that can be read in only one way; stop if there are none."""
        marked = {mark: text.filter(pc.match_substring(text, mark))[:100_000] for mark in ".,"}
        votes = {
            mark: int(holds(pc.invert(pc.match_substring_regex(v, _grouped(mark)))).sum())
            for mark, v in marked.items()
        }
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        usual, other = (",", ".") if self.table.delimiter == ";" else (".", ",")
        if not len(marked[other]) or (len(marked[usual]) and usual == "."):
            return usual
        row = np.flatnonzero(holds(pc.match_substring(text, other)))[0]
        raise self.refuse(
            row, f"where {other!r} may mark decimals or thousands; give --decimal . or --decimal ,"
        )
