"""Reading the columns that `--marks` names."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc.errors import InputError
from pointproc.marks import Categories, Marks
from pointproc.marks import Column as MarkColumn
from pointproc.storage.tables.column import Column, holds
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.rows import Rows

CATEGORY, NUMBER = "category", "number"
_FEW_VALUES = 200


def split_mark(written: str) -> tuple[str, str | None]:
    """The column and any stated kind, from ``COL``, ``COL:category`` or ``COL:number``."""
    name, _, kind = written.rpartition(":")
    return (name.strip(), kind.strip()) if name and kind.strip() in (CATEGORY, NUMBER) else (written, None)


def looks_numeric(column: Column) -> bool:
    """Whether it is mostly numbers. The odd word among them is then an error, and not a category."""
    if not column.is_text:
        return not pa.types.is_boolean(column.values.type)
    if pa.types.is_dictionary(column.values.type):
        return False
    text = column.cleaned().drop_null()[:100_000]
    return (
        not len(text)
        or holds(pc.match_substring_regex(text, r"^[-+−]?[\d.,\s]*\d[\d.,]*([eE][-+]?\d+)?$")).mean() > 0.9
    )


def _categories(column: Column) -> Categories:
    codes, names = Column(column.name, column.cleaned(), column.table).categories()
    return Categories(codes, tuple(names)).under(sorted(filter(None, names)))


def read_marks(rows: Rows, written: tuple[str, ...]) -> tuple[Marks, tuple[str, ...], list[Note]]:
    """A value for every row; each mark with its kind stated, for reading another file; and what was assumed."""
    columns: dict[str, MarkColumn] = {}
    settled, notes = [], []
    for name, stated in map(split_mark, written):
        column = rows.column(name)
        name = name if stated else column.name
        if name in columns:
            raise InputError(f"--marks names {name} twice")
        kind = stated or (NUMBER if looks_numeric(column) else CATEGORY)
        if kind == CATEGORY:
            columns[name] = types = _categories(column)
            counts = types[rows.used].counts
            text, missing = f"{np.count_nonzero(counts):,} categories", rows.used.sum() - counts.sum()
        else:
            try:
                columns[name] = values = rows.numbers(name)
            except InputError as error:
                raise InputError(f"{error}; if these are types, write --marks {name}:{CATEGORY}") from None
            known = values[rows.used & np.isfinite(values)]
            numbered = not stated and not (known % 1).any() and len(np.unique(known)) <= _FEW_VALUES
            text = "a quantity" + f" (for numbered types write {name}:{CATEGORY})" * numbered
            missing = rows.used.sum() - len(known)
        settled.append(f"{name}:{kind}")
        notes.append(Note(f"mark {name}: {text}" + f"; missing in {missing:,} rows" * bool(missing)))
    return Marks(columns), tuple(settled), notes
