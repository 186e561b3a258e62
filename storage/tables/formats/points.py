"""Points held as geometries or in one column, as columns of coordinates."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.column import Column, load_columns
from pointproc.storage.tables.columns.header import fold
from pointproc.storage.tables.columns.table import Extended, Hints, Table
from pointproc.storage.tables.formats.features import FeatureCollection, are_in_degree_range, read_crs
from pointproc.storage.tables.notes import Note, Topic

POINT_NAME = re.compile(
    r"geom|wk[tb]|point|location|position|coord|centroid|shape|georef|lat.?l[on]|l(on|ng).*lat|^xy"
)
_PAIR = r"^[(\[]?\s*(?P<a>[-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*,\s*(?P<b>[-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*[)\]]?$"
_SPHERICAL = ("longitude", "latitude")
_PLANAR = ("x", "y")
_PREFIX = "geometry"
_SAME_VALUE = 1e-6  # relative: a copy of a coordinate may have been rounded
_POINT_TYPES = (-1, shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)


def _differs(base: Table, name: str, values: Array, rows: Array | None) -> bool:
    """Whether the table has a column of that name which holds something else."""
    if not base.has(name):
        return False
    column = load_columns(base, [name])[0]
    try:
        own = column.numbers(np.zeros(len(column.values), dtype=bool), None)
    except InputError:
        return True
    own = own if rows is None else own[rows]
    return not np.allclose(own, values, rtol=_SAME_VALUE, atol=0, equal_nan=True)


def with_axes(base: Table, axes: dict[str, Array], rows: Array | None, prefix: str, hints: Hints) -> Table:
    """The table with a format's own coordinates. These take a `prefix` if other columns have their names."""
    prefixed = {f"{prefix} {name}": values for name, values in axes.items()}
    is_asked_for = not set(prefixed).isdisjoint(map(fold, hints.coords))
    clashes = (_differs(base, name, values, rows) for name, values in itertools.islice(axes.items(), 2))
    if is_asked_for or (not hints.declared_axes and any(clashes)):
        axes = prefixed
    table = Extended(base, axes, rows)
    table.axes = tuple(axes)
    return table


def _located(
    base: Table, points: Array, rows: Array | None, names: tuple[str, ...], degrees: bool | None, hints: Hints
) -> Table:
    """A third coordinate is an axis, unless the first two are degrees."""
    has_z = points.shape[1] > 2 and len(np.unique(points[np.isfinite(points[:, 2]), 2])) > 1
    axes = dict(zip([*names, "z"] if has_z else names, points.T, strict=False))
    table = with_axes(base, axes, rows, _PREFIX, hints)
    table.degrees = degrees
    if has_z and degrees:
        height = table.axes[2]
        table.axes = table.axes[:2]
        table.notes.append(Note(f"the points' third coordinate is the column {height}, which can be a mark"))
    return table


def _axis_names(hints: Hints, base: Table, spherical: bool) -> tuple[str, ...]:
    """Options, and so models, may know the axes by either pair of names."""
    wanted = {fold(name).removeprefix(f"{_PREFIX} ") for name in hints.wanted}
    for names in (_SPHERICAL, _PLANAR):
        if set(names) <= wanted and not base.has(names[0]):
            return names
    return _SPHERICAL if spherical else _PLANAR


def _in_system_of_model(features: FeatureCollection, hints: Hints) -> FeatureCollection:
    """Few systems declare a unit of height, so heights are not converted."""
    crs = read_crs(hints.crs)
    if (own := features.system_to_leave(crs)) is None:
        return features
    table = features.properties
    table.converted_from = own.name
    table.notes.append(Note(f"the points were converted from {own.name} to the model's system"))
    unit, trained_unit = (system.axis_info[-1].unit_name for system in (own, crs))
    uses_heights = not {"z", f"{_PREFIX} z"}.isdisjoint(map(fold, hints.wanted))
    if uses_heights and unit != trained_unit:
        text = (
            f"z was not converted, though this file's unit is the {unit} and the model's the {trained_unit}; "
            "the heights must be in the unit of those that it learned from"
        )
        table.notes.append(Note(text, Topic.WARNING))
    return FeatureCollection(features.properties, features.shapes_in(crs), crs)


def with_points(features: FeatureCollection, hints: Hints) -> Table:
    """A row for each point. A feature without one has a row of blanks."""
    features = _in_system_of_model(features, hints)
    base = features.properties
    shapes = features.shapes
    crs = features.crs
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POINT_TYPES))[:1]:
        raise InputError(
            f"{base.place(row)} is a {shapes[row].geom_type}, not a Point; a polygon belongs in --window"
        )
    found, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    rows = np.repeat(np.arange(len(shapes)), np.maximum(np.bincount(owners, minlength=len(shapes)), 1))
    points = np.full((len(rows), 3), np.nan)
    points[np.isin(rows, owners)] = found
    if crs is not None:
        degrees: bool | None = bool(crs.is_geographic)
        points[:, :2] *= round(np.degrees(crs.axis_info[0].unit_conversion_factor), 9) if degrees else 1
        base.notes.append(Note(f"coordinate system: {crs.name}"))
    else:
        degrees = are_in_degree_range(found) if features.usually_degrees else None
    names = _axis_names(hints, base, bool(degrees))
    table = _located(base, points, None if len(rows) == len(shapes) else rows, names, degrees, hints)
    table.crs = crs
    return table


def point_columns(table: Table, free: list[str]) -> Iterator[Column]:
    """The columns whose names suggest that each cell is a point."""
    for name in [name for name in free if POINT_NAME.search(fold(name))][:4]:
        yield load_columns(table, [name])[0]


def _from_pairs(column: Column, hints: Hints) -> Table:
    """``(a, b)`` in range is latitude and then longitude, as portals and maps write it, unless its name says
    not.
    """
    text = column.cleaned()
    parts = pc.extract_regex(text, _PAIR)
    for row in np.flatnonzero(pc.and_(pc.is_null(parts), pc.is_valid(text)).to_numpy())[:1]:
        raise column.refuse(row, "which is not a pair of numbers")
    pairs = np.column_stack([pc.struct_field(parts, key).cast(pa.float64()).to_numpy() for key in "ab"])
    name = fold(column.name)
    longitude_first = bool(re.search("l(on|ng).*lat", name))
    turned = (
        not longitude_first
        and bool(re.search("location|lat|coordinates", name))
        and are_in_degree_range(pairs[:, ::-1])
    )
    names = _axis_names(hints, column.table, turned or longitude_first)
    table = _located(
        column.table,
        pairs[:, ::-1] if turned else pairs,
        None,
        names,
        turned or longitude_first or None,
        hints,
    )
    table.notes.append(Note(f"{column.name} was read as ({', '.join(names[::-1] if turned else names)})"))
    return table


def _from_geometries(column: Column, cells: Array, read: np.ufunc, hints: Hints) -> Table:
    shapes = read(cells, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes) & (cells != None))[:1]:  # noqa: E711
        raise column.refuse(row, "which is not a point")
    stated = re.match(r"SRID=(\d+);", "".join(column.first_values(1)))
    crs = read_crs(stated and int(stated[1]))
    return with_points(FeatureCollection(column.table, shapes, crs), hints)


def with_points_of(column: Column, hints: Hints) -> Table | None:
    """The column's table with coordinates, if it holds WKB, WKT, lists or pairs of numbers."""
    kind = column.values.type
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return _from_geometries(column, column.values.to_numpy(), shapely.from_wkb, hints)
    if pa.types.is_nested(kind):
        cells = [cell.values() if isinstance(cell, dict) else cell for cell in column.values.to_pylist()]
        try:
            shapes = np.array([None if cell is None else shapely.Point(*cell) for cell in cells])
        except (TypeError, ValueError):
            return None
        return with_points(FeatureCollection(column.table, shapes), hints)
    first = column.first_values(1)
    if first and re.match(r"(SRID=\d+;)?\s*(MULTI)?POINT\b", first[0], re.IGNORECASE):
        cells = pc.replace_substring_regex(column.cleaned(), r"^SRID=\d+;", "").to_numpy()
        return _from_geometries(column, cells, shapely.from_wkt, hints)
    paired = first and re.match(_PAIR, first[0]) and re.search(r"[.(\[]", first[0])
    return (
        _from_pairs(column, hints)
        if paired and not re.fullmatch(r"[-+]?\d+([.,]\d{3})+[.,]\d+", first[0])
        else None
    )
