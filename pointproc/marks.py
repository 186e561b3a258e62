"""Named marks: what is known of each point besides its place."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, is_missing, unknown
from pointproc._support.types import Array


@dataclass(frozen=True)
class Categories:
    """Each point's position among the sorted `levels`. One past the last means that it has none."""

    codes: Array
    levels: tuple[str, ...]

    @classmethod
    def of(cls, values: Array) -> Categories:
        """From names. Empty text, None and NaN are missing."""
        if values.dtype.kind != "U":
            values = np.array(
                ["" if is_missing(value) else str(value) for value in values.tolist()], dtype=str
            )
        names, codes = np.unique(values, return_inverse=True)
        return cls(codes, tuple(names.tolist())).under(sorted(filter(None, names.tolist())))

    def under(self, levels: Sequence[str]) -> Categories:
        """The same points under other levels, matched by name. A point whose level is not there has none."""
        positions = {level: position for position, level in enumerate(levels)}
        recoded = np.array([*(positions.get(level, len(levels)) for level in self.levels), len(levels)])
        return Categories(recoded.astype(np.int32)[self.codes], tuple(levels))

    @property
    def counts(self) -> Array:
        """The number of points of each level."""
        return np.bincount(self.codes, minlength=len(self.levels) + 1)[:-1]

    def commonest(self, most: int) -> tuple[str, ...]:
        """Up to `most` of the levels that occur, in sorted order."""
        counts = self.counts
        chosen = np.argsort(-counts, kind="stable")[:most]
        return tuple(sorted(self.levels[code] for code in chosen if counts[code]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Categories:
        return Categories(self.codes[rows], self.levels)


Column = Categories | Array  # a quantity is an array of floats, NaN where it is missing


def as_column(values: Any) -> Column:
    """Numbers are a quantity. Text, booleans and pandas' categoricals are categories."""
    if isinstance(values, Categories):
        return values
    if str(getattr(values, "dtype", "")) == "category":
        return Categories.of(np.asarray(values.astype(object)))
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim != 1:
        raise InputError(f"it has shape {array.shape}, but needs one value for each point")
    if array.dtype.kind == "O":
        known = [value for value in array.tolist() if not is_missing(value)]
        if all(isinstance(value, Real) and not isinstance(value, bool) for value in known):
            array = np.array(
                [np.nan if is_missing(value) else value for value in array.tolist()], dtype=float
            )
    if array.dtype.kind not in "iuf":
        return Categories.of(array)
    if np.isinf(array).any():
        raise InputError("a value is infinite; use NaN for one that is missing")
    return array.astype(float)


def join_columns(parts: Sequence[Column]) -> Column:
    """End to end, with levels matched by name. A part with no known value suits either kind."""
    levels = sorted({level for part in parts if isinstance(part, Categories) for level in part.levels})
    if not any(isinstance(part, Categories) for part in parts):
        return np.concatenate([np.empty(0), *parts])
    codes = []
    for part in parts:
        if isinstance(part, Categories):
            codes.append(part.under(levels).codes)
        elif np.isnan(part).all():
            codes.append(np.full(len(part), len(levels), dtype=np.int32))
        else:
            raise InputError("it is text for some patterns and numbers for others")
    return Categories(np.concatenate(codes), tuple(levels))


class Marks(Mapping[str, Array]):
    """For each name, a value for each point: floats, or the names of categories with None for no category."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = dict(columns)

    def __getitem__(self, name: str) -> Array:
        column = self.columns[name]
        if isinstance(column, Categories):
            return np.array([*column.levels, None], dtype=object)[column.codes]
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __repr__(self) -> str:
        return f"<Marks: {', '.join(self)}>"

    @property
    def categorical(self) -> list[str]:
        return sorted(name for name, column in self.columns.items() if isinstance(column, Categories))

    @property
    def numeric(self) -> list[str]:
        return sorted(set(self.columns).difference(self.categorical))

    def with_kinds(self) -> tuple[str, ...]:
        """The names, as ``NAME:category`` or ``NAME:number``."""
        return (
            *(f"{name}:category" for name in self.categorical),
            *(f"{name}:number" for name in self.numeric),
        )

    def _column(self, name: str) -> Column:
        if name not in self.columns:
            raise unknown("mark", name, self.columns)
        return self.columns[name]

    def categories(self, name: str) -> Categories:
        """A mark that must be categorical."""
        column = self._column(name)
        if isinstance(column, Categories):
            return column
        if not np.isnan(column).all():
            raise InputError(f"the mark {name!r} holds numbers, but categories are needed; give it as text")
        return Categories(np.zeros(len(column), dtype=np.int32), ())

    def quantities(self, name: str) -> Array:
        """A mark that must be numeric."""
        column = self._column(name)
        if isinstance(column, Categories):
            raise InputError(f"the mark {name!r} holds categories, but numbers are needed")
        return column

    def types(self, names: Sequence[str]) -> Categories:
        """Each point's type: its combination of those categorical marks. It has none if one is missing."""
        joint = self.categories(names[0])
        for name in names[1:]:
            other = self.categories(name)
            width = len(other.levels) + 1
            pairs, codes = np.unique(joint.codes.astype(np.int64) * width + other.codes, return_inverse=True)
            parts = [
                ((*joint.levels, "")[pair // width], (*other.levels, "")[pair % width]) for pair in pairs
            ]
            named = Categories.of(
                np.array([" / ".join(part) if all(part) else "" for part in parts], dtype=str)
            )
            joint = named[codes]
        return joint

    def as_numbers(self) -> list[Array]:
        """Each mark's values, or its codes."""
        return [
            column.codes if isinstance(column, Categories) else column for column in self.columns.values()
        ]

    def take(self, rows: Any) -> Marks:
        """The marks of some points."""
        return Marks({name: column[rows] for name, column in self.columns.items()})
