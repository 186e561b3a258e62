"""Reading the columns that `--marks` names."""

import re

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.marks import Categories, Marks
from pointproc.marks import Column as MarkColumn
from pointproc.storage.tables.columns.column import MISSING_NAMES, Column
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import CATEGORY, NUMBER, Options, split_mark
from pointproc.storage.tables.rows import Rows

_FEW_VALUES = 200
_MANY_AMOUNTS = 20  # distinct ones; fewer may be the levels of a dose
_AMOUNT = re.compile(r"[<>≤≥~$€£]? ?[-+−]?\d[\d., ]*\D{0,8}")  # a number, perhaps with a sign or a unit
_UNIT_NAME = re.compile(
    r"^(unit|neuron|cluster)( ?(id|no|number))?$"
)  # what is numbered anew in each recording


def _categories(column: Column) -> Categories:
    codes, names = column.categories()
    return Categories(codes, tuple(names)).under(sorted(set(names) - {"", *MISSING_NAMES}))


def _warn_of_amounts(column: Column) -> None:
    """For a mark that was guessed to be a category."""
    names = column.categories()[1]
    amounts = list(filter(_AMOUNT.fullmatch, names))
    if len(amounts) > max(_MANY_AMOUNTS, len(names) / 2):
        text = (
            f"{column.name} looks like a quantity, but has units, signs or words, so each of its "
            f"{len(names):,} values is a category; keep only the numbers, or write {column.name}:{CATEGORY}"
        )
        column.table.notes.append(Note(text, Topic.WARNING))


def state_kinds(rows: Rows, written: tuple[str, ...]) -> tuple[str, ...]:
    """Each mark with its kind: unless it is stated, numbers are a quantity and anything else a category."""
    kinds: dict[str, str] = {}
    for name, stated in map(split_mark, written):
        if name in kinds:
            raise InputError(f"--marks names {name} twice")
        kinds[name] = stated or (NUMBER if rows.column(name).looks_numeric() else CATEGORY)
        if not stated and kinds[name] == CATEGORY:
            _warn_of_amounts(rows.column(name))
    return tuple(f"{name}:{kind}" for name, kind in kinds.items())


def _by_file(types: Categories, table: Table) -> Categories:
    """Unit 0 of one recording is not unit 0 of another."""
    width = len(types.levels) + 1
    pairs, codes = np.unique(table.origin_of_rows() * np.int64(width) + types.codes, return_inverse=True)
    names = [
        f"{table.origins[origin]}/{types.levels[level]}" if level < len(types.levels) else ""
        for origin, level in zip(*np.divmod(pairs, width), strict=True)
    ]
    return Categories.of(np.array(names, dtype=str))[codes]


def _types(rows: Rows, name: str, options: Options) -> tuple[Categories, str]:
    table = rows.table
    types = _categories(rows.column(name))
    is_sorted_unit = table.listing is not None and fold(name) == "unit" and table.origins
    if is_sorted_unit and options.file_defaults.units_by_file:
        types = _by_file(types, table)
    elif len(table.origins) > 1 and _UNIT_NAME.search(fold(name)):
        text = f"a value of {name} is taken to mean the same in every file; if it does not, rename the values"
        table.notes.append(Note(text, Topic.WARNING))
    counts = types[rows.used].counts
    return types, f"{np.count_nonzero(counts):,} categories{_missing(rows.used.sum() - counts.sum())}"


def _quantity(rows: Rows, name: str) -> tuple[Array, str]:
    try:
        values = rows.numbers(name)
    except InputError as error:
        raise InputError(f"{error}; if these are types, write --marks {name}:{CATEGORY}") from None
    known = values[rows.used & np.isfinite(values)]
    is_guessed = (name, None) in map(split_mark, rows.options.marks)
    numbered = is_guessed and not (known % 1).any() and len(np.unique(known)) <= _FEW_VALUES
    advice = f" (for numbered types write {name}:{CATEGORY})" if numbered else ""
    return values, f"a quantity{advice}{_missing(rows.used.sum() - len(known))}"


def _missing(count: int) -> str:
    return f"; missing in {count:,} rows" if count else ""


def read_marks(rows: Rows, options: Options) -> Marks:
    """A value for every row, of marks whose kinds are stated."""
    columns: dict[str, MarkColumn] = {}
    for name, kind in map(split_mark, options.marks):
        columns[name], text = _types(rows, name, options) if kind == CATEGORY else _quantity(rows, name)
        rows.table.notes.append(Note(f"mark {name}: {text}"))
    return Marks(columns)
