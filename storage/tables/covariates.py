"""The columns that `--outcome` and `--adjust` name, which have one value for each pattern."""

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Array
from pointproc.marks import Categories, Column
from pointproc.storage.tables.columns.header import fold

_ISO_DATE = r"\d{4}-\d\d-\d\d"
_ANGLE = re.compile(r"(?P<name>.+?)\s*:\s*angle\s*(:(?P<period>.*))?", re.DOTALL)


class OutcomeColumn(NamedTuple):
    """An outcome's column. One that `is_angle` may have a stated `period`."""

    name: str
    is_angle: bool = False
    period: float | None = None


def split_outcome(written: str) -> OutcomeColumn:
    """From ``COL``, ``COL:angle`` or ``COL:angle:PERIOD``."""
    match = _ANGLE.fullmatch(written.strip())
    if match is None:
        return OutcomeColumn(written.strip())
    if match["period"] is None:
        return OutcomeColumn(match["name"], is_angle=True)
    try:
        period = float(match["period"])
    except ValueError:
        period = math.nan
    if not 0 < period < math.inf:
        raise InputError(f"--outcome {written}: the period must be a positive number, such as 360")
    return OutcomeColumn(match["name"], is_angle=True, period=period)


def require_constant(
    name: str, varying: Collection[str], found: Sequence[str], header: Sequence[str]
) -> None:
    """Refuse a column that is `varying` within patterns, or that is not `found` in the table of patterns."""
    if fold(name) in map(fold, varying):
        raise InputError(
            f"{name} varies within a pattern, but an outcome or a covariate needs one value for each; "
            "check --pattern, or use it with --marks"
        )
    if fold(name) not in map(fold, found):
        raise unknown("column", name, dict.fromkeys(own.strip() for own in [*found, *header] if own.strip()))


def _with_dates(column: pd.Series) -> pd.Series:
    """Text is read as dates only if it is all in ISO's order, which cannot be mistaken."""
    if column.dtype.kind in "iufbM" or not column.dropna().astype(str).str.match(_ISO_DATE).all():
        return column
    dates = pd.to_datetime(column, errors="coerce", format="ISO8601", utc=True)
    return dates if dates.count() == column.count() else column


def numbers_of(column: pd.Series, remedy: str = "", strict: bool = True) -> Array:
    """NaN where it is missing or, unless `strict`, a word. A date is its days since 1970."""
    column = _with_dates(column)
    if column.dtype.kind == "M":
        return ((column - pd.Timestamp(0, tz=column.dt.tz)) / pd.Timedelta(days=1)).to_numpy(
            float, na_value=np.nan
        )
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    unread = column.notna().to_numpy() & ~np.isfinite(numbers)
    if strict and unread.any():
        raise InputError(
            f"{column.name} is {str(column[unread].iloc[0])!r} for a pattern, which is not a number{remedy}"
        )
    return numbers


def covariate_of(column: pd.Series, is_category: bool | None) -> Column:
    """By default numbers and dates are quantities, and anything else is a category."""
    if is_category is None:
        is_category = _with_dates(column).dtype.kind not in "iufM"
    if not is_category:
        return numbers_of(column)
    texts = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in column.astype(object)]
    return Categories.of(np.where(column.isna(), "", np.array(texts, dtype=str)))
