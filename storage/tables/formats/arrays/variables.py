"""Finding the table among a file's named variables.

A variable is an array, a DataFrame, a ready `Table`, or a mapping of further variables.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, shortened, unknown
from pointproc._support.types import Array
from pointproc.storage.tables.columns.axis_names import line_choices, spatial_choices
from pointproc.storage.tables.columns.header import HEAD_ROWS, fold, made_up_names, name_stem
from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.arrays.cells import cell_array, is_numeric, with_cells_opened
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.notes import Note

_MOST_AXES = 3
_TOO_WIDE = 8  # for the rows of a table to be all in order by chance


class _Candidate(NamedTuple):
    """A possible table: the `paths` of its variables, and the `columns` that are known without reading it."""

    paths: list[str]
    columns: list[str]
    read: Callable[[], Table]
    is_lone_array: bool = False


def _is_vector(value: Any) -> bool:
    return math.prod(value.shape) == max(value.shape, default=0)


def _is_narrow(value: Any) -> bool:
    return len(value.shape) == 2 and is_numeric(value) and 1 < min(value.shape) <= _MOST_AXES


def _length(value: Any) -> int:
    """The number of rows that an array would give to a table."""
    is_upright = len(value.shape) == 2 and 1 < value.shape[1] <= _MOST_AXES
    return value.shape[0] if is_upright else max(value.shape, default=0)


def _vector(value: Any) -> Any:
    if isinstance(value, pd.api.extensions.ExtensionArray | pd.DatetimeIndex):
        return value
    values = np.asarray(value).ravel()
    if values.dtype.kind == "S":
        return np.char.decode(values, errors="replace")
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _matrix_columns(matrix: Array, prefix: str, hints: Hints) -> dict[str, Any]:
    """They are named as those of a text file without a header are."""
    head = [[f"{value:.17g}" for value in row] for row in np.nan_to_num(matrix[:HEAD_ROWS].astype(float))]
    wanted = {fold(name).removeprefix(fold(prefix)).strip() for name in hints.wanted}
    names = made_up_names(head, wanted)
    return {f"{prefix} {name}".strip(): _vector(values) for name, values in zip(names, matrix.T, strict=True)}


def _columns_of(name: str, value: Any, hints: Hints) -> dict[str, Any]:
    if _is_vector(value):
        return {name: _vector(value)}
    matrix = np.asarray(value)
    return _matrix_columns(matrix if len(matrix) == _length(value) else matrix.T, name, hints)


def _from_columns(members: Mapping[str, Any], hints: Hints) -> Table:
    """A lone variable gives no name to its columns, so that files may call it what they like."""
    check_rows(_length(next(iter(members.values()))))
    if len(members) == 1:
        ((name, value),) = members.items()
        if fold(name) not in map(fold, hints.wanted) or not _is_vector(value):
            members = {"t" if _is_vector(value) else "": value}
    columns: dict[str, Any] = {}
    for name, value in members.items():
        columns |= _columns_of(name, value, hints)
    return with_cells_opened(pd.DataFrame(columns), hints)


def _from_fields(value: Any, hints: Hints) -> Table:
    records = np.asarray(value).ravel()
    columns: dict[str, Any] = {}
    for name in records.dtype.names or ():
        field = records[name]
        if field.ndim == 1 or (field.ndim == 2 and field.shape[1] <= _MOST_AXES and is_numeric(field)):
            is_text = field.dtype == object and isinstance(field.flat[0], bytes)
            columns |= _columns_of(name, field.astype(bytes) if is_text else field, hints)
    return with_cells_opened(pd.DataFrame(columns), hints)


def _lists_times(matrix: Array) -> bool:
    """Whether each row rises, and is then filled up with NaN."""
    with np.errstate(invalid="ignore"):
        steps = np.diff(matrix.astype(float), axis=1)
    is_padded = bool(np.isnan(steps).any())
    return not (steps <= 0).any() and (is_padded or matrix.shape[1] >= _TOO_WIDE)


def _from_matrix(value: Any, beside: Mapping[str, Any], hints: Hints) -> Table:
    """A matrix of cells, of times or of bins. A vector `beside` it may have a value for each of its rows."""
    matrix = np.asarray(value)
    columns = {name: _vector(own) for name, own in beside.items() if _length(own) == len(matrix)}
    if matrix.dtype == object:
        rows, places = np.indices(matrix.shape).reshape(2, -1)
        columns = {name: values[rows] for name, values in columns.items()}
        columns |= {"row": rows + 1, "column": places + 1, "t": matrix.ravel()}
        return with_cells_opened(pd.DataFrame(columns), hints, ("row", "column"))
    if _lists_times(matrix):
        columns["t"] = cell_array([row[~np.isnan(row)] for row in matrix.astype(float)])
    else:
        columns |= _matrix_columns(matrix, "", hints)
    return with_cells_opened(pd.DataFrame(columns), hints)


def _from_stack(value: Any, hints: Hints) -> Table:
    """Shape (patterns, points, axes), with NaN for the points that a pattern lacks."""
    return with_cells_opened(pd.DataFrame({"points": cell_array(list(np.asarray(value)))}), hints)


def _numbered_trains(group: Mapping[str, Any]) -> dict[str, Any]:
    """Vectors whose names differ only in a number, such as sig001a and sig002a, and whose lengths differ."""
    by_stem: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, value in group.items():
        if is_numeric(value) and (_is_vector(value) or 0 in value.shape):
            by_stem[name_stem(str(name))][str(name)] = value
    trains = max(by_stem.values(), key=len, default={})
    return trains if len({math.prod(value.shape) for value in trains.values()}) > 1 else {}


def _from_trains(trains: Mapping[str, Any], hints: Hints) -> Table:
    times = cell_array([_vector(value) for value in trains.values()])
    return with_cells_opened(pd.DataFrame({"variable": list(trains), "t": times}), hints, ["variable"])


def _known_columns(members: Mapping[str, Any]) -> list[str]:
    names = [[name] if _is_vector(value) else [f"{name} x", f"{name} y"] for name, value in members.items()]
    return [name for own in names for name in own]


def _candidates(group: Mapping[str, Any], above: str, hints: Hints) -> Iterator[_Candidate]:
    """Vectors and narrow matrices of one length, in one group, are one table."""
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    matrices = {}
    if trains := _numbered_trains(group):
        paths = [f"{above}{name}" for name in trains]
        yield _Candidate(paths, ["variable", "t"], functools.partial(_from_trains, trains, hints))
    for name, value in ((str(name), value) for name, value in group.items() if name not in trains):
        path = f"{above}{name}"
        if isinstance(value, Table):
            yield _Candidate([path], value.names, functools.partial(lambda ready: ready, value))
        elif isinstance(value, pd.DataFrame):
            frame = value.rename(columns=str)
            yield _Candidate([path], list(frame.columns), functools.partial(with_cells_opened, frame, hints))
        elif isinstance(value, Mapping):
            yield from _candidates(value, f"{path}/" if path else "", hints)
        elif not hasattr(value, "shape") or math.prod(value.shape) < 2:
            continue
        elif fields := getattr(value.dtype, "names", None):
            yield _Candidate([path], list(fields), functools.partial(_from_fields, value, hints))
        elif _is_vector(value) or _is_narrow(value):
            by_length[_length(value)][name] = value
        elif len(value.shape) == 3 and 1 < value.shape[2] <= _MOST_AXES and value.dtype.kind == "f":
            yield _Candidate([path], [], functools.partial(_from_stack, value, hints))
        elif len(value.shape) == 2 and (is_numeric(value) or value.dtype == object):
            matrices[path] = value
    vectors = {
        name: own for members in by_length.values() for name, own in members.items() if _is_vector(own)
    }
    for path, matrix in matrices.items():
        beside = [name for name, own in vectors.items() if _length(own) == matrix.shape[0]]
        yield _Candidate([path], beside, functools.partial(_from_matrix, matrix, vectors, hints))
    for length, members in by_length.items():
        columns = _known_columns(members)
        describes_matrix = any(matrix.shape[0] == length for matrix in matrices.values())
        if not describes_matrix or spatial_choices(columns) or line_choices(columns):
            paths = [f"{above}{name}" for name in members]
            yield _Candidate(
                paths, columns, functools.partial(_from_columns, members, hints), len(paths) == 1
            )


def _fitness(candidate: _Candidate, hints: Hints) -> tuple[int, bool]:
    """A lone array is no likelier for its name: a vector called time may be a clock."""
    columns = candidate.columns
    wanted = set(map(fold, hints.wanted)).intersection(map(fold, columns))
    has_coordinates = bool(spatial_choices(columns) or line_choices(columns))
    return len(wanted), has_coordinates and not candidate.is_lone_array


def _named(candidates: list[_Candidate], name: str | None) -> list[_Candidate]:
    """Those with a variable of that name, or in a group of that name."""
    name = (name or "").strip("/")
    exact = [own for own in candidates if name in own.paths]
    return exact or [own for own in candidates if name and own.paths[0].startswith(f"{name}/")]


def table_among(variables: Mapping[str, Any], hints: Hints) -> Table:
    """The one that is named, or else the only one that suits the options."""
    candidates = list(_candidates(variables, "", hints))
    if not candidates:
        held = shortened(f"{name} {getattr(value, 'shape', '')}".strip() for name, value in variables.items())
        raise InputError(
            f"it holds no table, nor a vector or a matrix of points, but only: {held or 'nothing'}"
        )
    is_choice = len(candidates) > 1
    if hints.sheet is not None and not _named(candidates, hints.sheet):
        raise unknown("variable", hints.sheet, [path for own in candidates for path in own.paths])
    candidates = _named(candidates, hints.sheet or hints.usual_sheet) or candidates
    fittest = max(_fitness(own, hints) for own in candidates)
    best = [own for own in candidates if _fitness(own, hints) == fittest]
    if len(best) > 1:
        names = shortened(own.paths[0] for own in best)
        raise InputError(f"the variables {names} could each be meant; choose with --sheet")
    table = best[0].read()
    if any(best[0].paths):
        table.notes.append(Note(f"variables read: {shortened(best[0].paths)}"))
    table.sheet = best[0].paths[0] if is_choice else None
    return table
