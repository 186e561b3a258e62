"""JSON that is not GeoJSON: records, columns or lists of numbers, at any depth."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pointproc.storage.tables.formats.arrays.cells import cell_array


def _is_numbers(items: list[Any]) -> bool:
    return all(item is None or (isinstance(item, Real) and not isinstance(item, bool)) for item in items)


def _is_records(content: Any) -> bool:
    return isinstance(content, list) and bool(content) and all(isinstance(item, dict) for item in content)


def as_variable(content: Any) -> Any:
    """Parsed JSON as arrays and DataFrames. A nested field is named like ``type.name``."""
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
