"""Reading the columns that `--marks` names."""

import numpy as np

from pointproc._support.errors import InputError
from pointproc.marks import Categories, Marks
from pointproc.marks import Column as MarkColumn
from pointproc.storage.tables.columns.column import MISSING_NAMES, Column
from pointproc.storage.tables.notes import Note
from pointproc.storage.tables.options import CATEGORY, NUMBER, split_mark
from pointproc.storage.tables.rows import Rows

_FEW_VALUES = 200


def _categories(column: Column) -> Categories:
    codes, names = column.categories()
    return Categories(codes, tuple(names)).under(sorted(set(names) - {"", *MISSING_NAMES}))


def read_marks(rows: Rows, written: tuple[str, ...]) -> tuple[Marks, tuple[str, ...], list[Note]]:
    """A value for every row; each mark with its kind stated, for reading another file; and
    what was assumed.
    """
    columns: dict[str, MarkColumn] = {}
    settled = []
    notes = []
    for name, stated in map(split_mark, written):
        column = rows.column(name)
        if name in columns:
            raise InputError(f"--marks names {name} twice")
        kind = stated or (NUMBER if column.looks_numeric() else CATEGORY)
        if kind == CATEGORY:
            columns[name] = types = _categories(column)
            counts = types[rows.used].counts
            text = f"{np.count_nonzero(counts):,} categories"
            missing = rows.used.sum() - counts.sum()
        else:
            try:
                columns[name] = values = rows.numbers(name)
            except InputError as error:
                raise InputError(f"{error}; if these are types, write --marks {name}:{CATEGORY}") from None
            known = values[rows.used & np.isfinite(values)]
            numbered = not stated and not (known % 1).any() and len(np.unique(known)) <= _FEW_VALUES
            text = f"a quantity (for numbered types write {name}:{CATEGORY})" if numbered else "a quantity"
            missing = rows.used.sum() - len(known)
        settled.append(f"{name}:{kind}")
        if missing:
            text += f"; missing in {missing:,} rows"
        notes.append(Note(f"mark {name}: {text}"))
    return Marks(columns), tuple(settled), notes
