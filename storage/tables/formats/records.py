"""JSON that is not GeoJSON: records, columns or lists of numbers, at any depth."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pointproc.storage.tables.formats.arrays.cells import cell_array

_NAME_KEYS = ("columns", "fields", "header", "headers")
_ROW_KEYS = ("data", "rows", "values")


def _is_numbers(items: list[Any]) -> bool:
    return all(item is None or (isinstance(item, Real) and not isinstance(item, bool)) for item in items)


def _is_records(content: Any) -> bool:
    return isinstance(content, list) and bool(content) and all(isinstance(item, dict) for item in content)


def _under_names(names: Any, rows: Any) -> pd.DataFrame | None:
    """A table from a list of names, and lists of as many values."""
    if not (isinstance(names, list) and isinstance(rows, list) and names and rows):
        return None
    are_names = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    fit = all(isinstance(row, list) and len(row) == len(names) for row in rows)
    return pd.DataFrame(rows, columns=names) if are_names and fit else None


def _is_by_column(content: dict[str, Any]) -> bool:
    """Whether each field maps the same row numbers to its values, as pandas writes by default."""
    first = next(iter(content.values()), None)
    if not isinstance(first, dict) or not first or not all(map(str.isdecimal, first)):
        return False
    return all(isinstance(column, dict) and column.keys() == first.keys() for column in content.values())


def _named_table(content: Any) -> pd.DataFrame | None:
    """The forms in which a table's names stand apart from its values."""
    if isinstance(content, list):
        return _under_names(content[0], content[1:]) if content else None
    if not isinstance(content, dict):
        return None
    if _is_by_column(content):
        return pd.DataFrame(content)
    rows = next((content[key] for key in _ROW_KEYS if key in content), None)
    return _under_names(next((content[key] for key in _NAME_KEYS if key in content), None), rows)


def as_variable(content: Any) -> Any:
    """Parsed JSON as arrays and DataFrames. A nested field is named like ``type.name``."""
    if (table := _named_table(content)) is not None:
        return table
    if isinstance(content, dict):
        return {name: as_variable(value) for name, value in content.items()}
    if not isinstance(content, list):
        return content
    if len(content) == 1 and isinstance(content[0], dict) and any(map(_is_records, content[0].values())):
        return as_variable(content[0])
    if _is_records(content):
        return pd.json_normalize(content)
    if content and all(isinstance(item, list) for item in content):
        rows = [as_variable(item) for item in content]
        is_matrix = len({row.shape for row in rows}) == 1 and rows[0].ndim == 1
        return np.array(rows) if is_matrix else cell_array(rows)
    return np.array(content, dtype=float) if _is_numbers(content) else cell_array(content)
