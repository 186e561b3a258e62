"""spatstat's point patterns, with their windows and marks: one, a list of them, or a hyperframe."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.listed import listed_patterns
from pointproc.windows import Box, Polygon

_AXES = ("x", "y", "z")


class SpatialPattern(NamedTuple):
    """The `points` have a column for each axis, and then any marks."""

    points: pd.DataFrame
    window: Box | Polygon


def _outlined(boundaries: Any) -> Any:
    """An outline runs anticlockwise and a hole clockwise. Either may lie within a larger one."""
    parts = boundaries.values() if isinstance(boundaries, Mapping) else boundaries
    rings = [shapely.Polygon(np.column_stack([part["x"], part["y"]])) for part in parts]
    region = shapely.Polygon()
    for ring in sorted(rings, key=lambda ring: -ring.area):
        inside = shapely.make_valid(ring, method="structure", keep_collapsed=False)
        region = region.union(inside) if ring.exterior.is_ccw else region.difference(inside)
    return region


def _masked(window: Mapping[str, Any]) -> Any:
    """The union of each row's runs of pixels."""
    mask = np.asarray(window["m"], dtype=np.int8)
    left, right = np.asarray(window["xrange"])
    bottom, top = np.asarray(window["yrange"])
    xs = np.linspace(left, right, mask.shape[1] + 1)
    ys = np.linspace(bottom, top, mask.shape[0] + 1)
    changes = np.diff(mask, axis=1, prepend=0, append=0)
    rows, starts = np.nonzero(changes == 1)
    stops = np.nonzero(changes == -1)[1]
    return shapely.union_all(shapely.box(xs[starts], ys[rows], xs[stops], ys[rows + 1])).simplify(0)


def _window(window: Mapping[str, Any]) -> Box | Polygon:
    kind = window["type"][0]
    if kind == "rectangle":
        return Box(*np.column_stack([window["xrange"], window["yrange"]]).astype(float))
    return Polygon(_outlined(window["bdry"]) if kind == "polygonal" else _masked(window))


def read_ppp(fields: Mapping[str, Any]) -> SpatialPattern:
    """From the fields of an object of the class ppp."""
    points = pd.DataFrame({axis: np.asarray(fields[axis], dtype=float) for axis in _AXES[:2]})
    marks = fields.get("marks")
    if isinstance(marks, pd.DataFrame):
        named = marks.rename(columns=lambda name: f"mark {name}" if name in points else str(name))
        points = pd.concat([points, named.reset_index(drop=True)], axis=1)
    elif isinstance(marks, np.ndarray | pd.Categorical | pd.DatetimeIndex):
        points["marks"] = marks
    elif marks is not None:
        raise InputError(
            "the marks of this ppp are neither a vector nor a data frame; remove them with unmark"
        )
    return SpatialPattern(points, _window(fields["window"]))


def read_pp3(points: pd.DataFrame, domain: Mapping[str, Any]) -> SpatialPattern:
    """From the data and the box of an object of the class pp3."""
    corners = np.column_stack([domain[f"{axis}range"] for axis in _AXES]).astype(float)
    return SpatialPattern(points.reset_index(drop=True), Box(*corners))


def as_table(patterns: Sequence[SpatialPattern], about: pd.DataFrame) -> Table:
    """`about` has a row for each pattern, and its first column, if it has any, names them."""
    points = pd.concat([pattern.points for pattern in patterns], ignore_index=True)
    owners = np.repeat(np.arange(len(patterns)), [len(pattern.points) for pattern in patterns])
    windows = [pattern.window for pattern in patterns]
    if len({window.dim for window in windows}) > 1:
        raise InputError("its patterns are partly in the plane and partly in space")
    axes = _AXES[: windows[0].dim]
    table = listed_patterns(about, points, owners, axes, list(about.columns[:1]), windows)
    marks = [name for name in points.columns[len(axes) :] if points[name].dtype.kind != "M"]
    kinds = [f"{name}:category" if points[name].dtype == "category" else name for name in marks]
    table.implied = {**table.implied, "marks": tuple(kinds)}
    return table


def hyperframe_variables(fields: Mapping[str, Any]) -> dict[str, Table]:
    """A table for each column of point patterns, with the hyperframe's plain columns."""
    plain = fields["df"].rename(columns=lambda name: "pattern name" if name == "pattern" else str(name))
    names = pd.DataFrame({"pattern": np.asarray(plain.index).astype(str)})
    about = pd.concat([names, plain.reset_index(drop=True)], axis=1)
    tables = {}
    for name, column in dict(fields["hypercolumns"]).items():
        cells = list(column.values() if isinstance(column, Mapping) else column)
        if all(isinstance(cell, SpatialPattern) for cell in cells):
            tables[str(name)] = as_table(cells, about)
    return tables
