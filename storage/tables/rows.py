"""A table's rows: filtering them, labelling them, and counting each one that is left out."""

import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pointproc._support.errors import InputError, unknown
from pointproc._support.limits import check_limit
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import MISSING_NAMES, Column, columns_at, holds, natural_key
from pointproc.storage.tables.columns.header import find_column, fold
from pointproc.storage.tables.columns.table import TAG_SEPARATOR, Table
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.notes import Note, Topic
from pointproc.storage.tables.options import Options
from pointproc.storage.tables.time.dates import Stamps, read_dates

NO_COORDINATES = "no coordinates"
_MERGED_SHARE = 0.5  # of a column's cells: merging them even in twos leaves so many blank
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def split_condition(condition: str) -> tuple[str, str, str]:
    """The column, the comparison and the value."""
    match = re.fullmatch(r"(.+?)(!=|<=|>=|==?|<|>)(.*)", condition, re.DOTALL)
    if not match:
        raise InputError(f"--where {condition}: write COLUMN=A,B or use !=, <, <=, > or >=")
    return match[1].strip(), match[2], match[3].strip()


def _same(first: str, second: str) -> bool:
    keys = natural_key(first), natural_key(second)
    return fold(first) == fold(second) or (keys[0][0] == 0 and keys[0][:2] == keys[1][:2])


class Rows:
    """Loaded columns, and which rows are still in use.

    With `lenient`, a value that the options name need not occur, as suits a roster or a later file.
    """

    def __init__(self, table: Table, names: list[str], options: Options, lenient: bool) -> None:
        self.table = table
        self.options = options
        self.lenient = lenient
        self.date_order = options.date_order
        placeholding = table.axes[:1] if table.listing else ()
        positions = list(dict.fromkeys(find_column(name, table.names) for name in [*names, *placeholding]))
        self._columns = dict(zip(positions, columns_at(table, positions), strict=True))
        self.total = len(self._columns[positions[0]].values)
        check_rows(self.total)
        self.used = np.ones(self.total, dtype=bool)
        self.left_out: dict[Note, int] = {}
        self._placeholders = np.zeros(self.total, dtype=bool)
        for name in placeholding:
            self._placeholders = holds(pc.is_null(self.column(name).values, nan_is_null=True))
        blank = ~self._placeholders
        for column in self._columns.values():
            if blank.any():
                blank &= holds(pc.is_null(column.cleaned() if column.is_text else column.values))
        is_keyed = options.label or options.ids or options.time or options.where
        self.drop(blank, "empty" if is_keyed or len(positions) == len(table.names) else NO_COORDINATES)

    def forget_placeholders(self) -> None:
        """Once their patterns are known, they have done their job."""
        self.used &= ~self._placeholders

    def column(self, name: str) -> Column:
        return self._columns[find_column(name, self.table.names)]

    @property
    def columns(self) -> list[Column]:
        return list(self._columns.values())

    def dates(self, name: str) -> Stamps:
        stamps = read_dates(self.column(name), self.used, self.options)
        self.date_order = self.date_order or stamps.order
        return stamps

    def numbers(self, name: str) -> Array:
        return self.column(name).numbers(self.used, self.options.decimal, self.options.file_defaults.decimal)

    def release(self) -> None:
        """Free the columns' text, which can be gigabytes."""
        self._columns.clear()
        pa.default_memory_pool().release_unused()

    def drop(self, rows: Array, reason: str, topic: Topic = Topic.GENERAL) -> None:
        """Leave rows out, by a mask over all of them; each is counted under its first reason."""
        if count := int(np.count_nonzero(rows & self.used & ~self._placeholders)):
            note = Note(reason, topic)
            self.left_out[note] = self.left_out.get(note, 0) + count
        self.used &= ~rows

    def drop_at(self, positions: Array, reason: str, topic: Topic = Topic.GENERAL) -> None:
        """The same, by the rows' positions."""
        self.drop(np.bincount(positions, minlength=self.total) > 0, reason, topic)

    def _matching(self, what: str, wanted: list[str], names: list[str]) -> list[str]:
        found = []
        for value in wanted:
            matches = [value] if value in names else [name for name in names if _same(name, value.strip())]
            if not matches and not self.lenient:
                raise unknown(what, value, filter(None, names))
            found += matches
        return found

    def apply(self, conditions: Iterable[str]) -> None:
        """Leave out the rows that fail any condition. Those that need a number or a date to be read come
        last.
        """
        for condition in sorted(conditions, key=lambda text: split_condition(text)[1] in _COMPARISONS):
            failing = ~self._passing(condition)
            if fold(split_condition(condition)[0]) in map(fold, self.table.axes):
                failing &= ~self._placeholders
            self.drop(failing, f"not {condition}")

    def _passing(self, condition: str) -> Array:
        name, sign, text = split_condition(condition)
        if sign in _COMPARISONS:
            dated = self.column(name).looks_like_dates() or bool(re.match(r"\d{4}-\d\d", text))
            try:
                limit: Any = np.datetime64(text) if dated else float(text)
            except ValueError:
                raise InputError(
                    f"--where {condition}: {text!r} must be like {'2015-03-04' if dated else 2.5}"
                ) from None
            if not dated:
                return _COMPARISONS[sign](self.numbers(name), limit)
            stamps = self.dates(name)
            return _COMPARISONS[sign](stamps.times, stamps.clock.from_wall(limit))
        codes, names = self.column(name).categories()
        is_tagged = self.table.listing and fold(name) in map(fold, self.table.listing.tag_columns)
        words = [{own, *own.split(TAG_SEPARATOR)} if is_tagged else {own} for own in names]
        known = sorted(set().union(*words), key=natural_key) if is_tagged else names
        chosen = set(self._matching(name, [text] if text in known else text.split(","), known))
        return np.array([own.isdisjoint(chosen) == (sign == "!=") for own in words], dtype=bool)[codes]

    def categories(self, name: str) -> tuple[Array, list[str]]:
        """A column's codes and values, leaving out the rows where it is missing.

        A word such as NA is a value like any other if --classes or --merge names it.
        """
        codes, names = self.column(name).categories()
        named = re.split("[+=]", "+".join([*self.options.classes, *self.options.merge]))
        missing = {"", *MISSING_NAMES}.difference(filter(None, named))
        if "" in names:
            self._warn_of_merged(self.column(name).name, (codes == names.index(""))[self.used])
        self.drop(
            np.array([name in missing for name in names], dtype=bool)[codes], f"no {self.column(name).name}"
        )
        return codes, names

    def _warn_of_merged(self, name: str, is_blank: Array) -> None:
        """A spreadsheet keeps the value of merged cells in the first of them."""
        if len(is_blank) and not is_blank[0] and is_blank.mean() >= _MERGED_SHARE and not self.table.listing:
            text = (
                f"{name} is blank in {is_blank.sum():,} of {len(is_blank):,} rows, which are left out; "
                "if its cells were merged, or a blank means the value above, fill them down"
            )
            self.table.notes.append(Note(text, Topic.WARNING))

    def labels(self, name: str) -> tuple[Array, list[str]]:
        """The same for the label, after merging labels and keeping only the chosen classes."""
        codes, names = self.categories(name)
        renamed = dict(zip(names, names, strict=True))
        implied = [item for item in self.options.classes if "+" in item and item not in names]
        for merger in [*self.options.merge, *implied]:
            target, _, parts = merger.rpartition("=")
            members = self._matching("label", parts.split("+"), names)
            renamed |= dict.fromkeys(members, target.strip() or merger)
        merged = sorted(set(renamed.values()), key=natural_key)
        positions = {label: position for position, label in enumerate(merged)}
        codes = np.array([positions[renamed[label]] for label in names], dtype=np.int32)[codes]
        if self.options.classes:
            chosen = self._matching("class", list(self.options.classes), merged)
            self.drop(~np.isin(merged, chosen)[codes], "of another class")
        check_limit("LABELS", int(np.count_nonzero(np.bincount(codes[self.used]))), "check --label")
        return codes, merged

    def require_some(self) -> None:
        if not self.used.any():
            raise InputError(f"no events are left: {'; '.join(note.text for note in self.account())}")

    def account(self) -> list[Note]:
        """What became of the rows."""
        notes = [Note(f"{self.total - self._placeholders.sum():,} rows read, {int(self.used.sum()):,} used")]
        for reason, count in self.left_out.items():
            noun = "row" if count == 1 else "rows"
            notes.append(Note(f"{count:,} {noun} left out: {reason.text}", reason.topic))
        return notes
