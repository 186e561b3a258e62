"""GeoDataFrames, GeoPackages and shapefiles, through GeoPandas.

GDAL picks a driver by a file's name and content, and some drivers open further files and URLs. So it sees
only a file of a known kind under a name of ours, and a GeoPackage only with its driver named.
pyogrio cannot name the shapefile driver, so a shapefile's header is checked first, and its driver after.
"""

import contextlib
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pointproc._support.errors import InputError, unknown
from pointproc._support.loading import import_extra
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.features import FeatureCollection, read_crs
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.memory import check_rows
from pointproc.storage.tables.formats.recognising import refuse_recognised
from pointproc.storage.tables.notes import Note

SQLITE_START = b"SQLite format 3\0"
SHAPEFILE_START = b"\x00\x00\x27\x0a"
_SHAPEFILE_HEADER = re.compile(rb"\0\0\x27\x0a.{24}\xe8\x03\0\0[\0-\x1f]\0\0\0", re.DOTALL)  # version 1000
_DRIVERS = ("GPKG", "ESRI Shapefile")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SPATIAL_INDEX = 'CREATE VIRTUAL TABLE "{0}" USING rtree(id, minx, maxx, miny, maxy)'


def is_geopandas(source: Any) -> bool:
    return type(source).__module__.startswith("geopandas") and getattr(source, "active_geometry_name", True)


def from_geopandas(source: Any) -> FeatureCollection:
    """From a GeoDataFrame or a GeoSeries."""
    frame = source if isinstance(source, pd.DataFrame) else source.to_frame("geometry")
    properties = Frame(pd.DataFrame(frame.drop(columns=frame.geometry.name)))
    return FeatureCollection(properties, frame.geometry.to_numpy(), read_crs(frame.crs))


def _bare(sql: str) -> str:
    return "".join(letter for letter in sql.lower() if letter not in " \t\r\n\"'`[]")


def _check_geopackage(path: Path) -> None:
    """A virtual table, other than a spatial index, may stand for another file."""
    address = f"{path.resolve().as_uri()}?mode=ro"
    with parsing("GeoPackage"), contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        tables = database.execute("select name, sql from sqlite_master where type = 'table'").fetchall()
    if "gpkg_contents" not in (name.lower() for name, _ in tables):
        refuse_recognised(SQLITE_START)
    for name, sql in tables:
        is_ordinary = _bare(sql).startswith("createtable")
        if not is_ordinary and _bare(sql) != _bare(_SPATIAL_INDEX.format(name)):
            raise InputError(f"its table {name} is virtual, and may open other files; export the layer again")


def _link(path: Path, name: Path) -> None:
    try:
        name.symlink_to(path.resolve())
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(path, name)


@contextlib.contextmanager
def _for_gdal(path: Path, head: bytes) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        if head.startswith(SQLITE_START):
            _check_geopackage(path)
            _link(path, Path(scratch, "layers.gpkg"))
            yield f"GPKG:{Path(scratch, 'layers.gpkg')}"
            return
        if not _SHAPEFILE_HEADER.match(head):
            raise InputError("this starts as a shapefile does, but its header is damaged")
        shapes = Path(scratch, "layer.shp")
        _link(path, shapes)
        for suffix in _SHAPEFILE_PARTS:
            parts = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
            if part := next(filter(Path.is_file, parts), None):
                _link(part, shapes.with_suffix(suffix))
        if not shapes.with_suffix(".shx").exists():
            raise InputError(f"a shapefile needs {path.stem}.shx and {path.stem}.dbf beside it")
        yield str(shapes)


def _choose(layers: Any, given: str | None, kind: str) -> str:
    names = layers["name"].tolist()
    suited = layers["name"][layers["geometry_type"].str.contains(kind)].tolist() or names
    if given is not None and given not in names:
        raise unknown("layer", given, names)
    if given is None and len(suited) != 1:
        raise InputError(f"its layers are {', '.join(suited) or 'none'}; choose one with --sheet")
    return given or suited[0]


def read_layer(path: Path, head: bytes, given: str | None, kind: str) -> FeatureCollection:
    """The layer that is `given`, or else the one whose geometries are of a `kind`: Point or Polygon."""
    geopandas = import_extra("geopandas", "geo", "a GeoPackage or a shapefile")
    pyogrio = import_extra("pyogrio", "geo", "a GeoPackage or a shapefile")
    with _for_gdal(path, head) as address, parsing("GeoPackage or shapefile"):
        layers = geopandas.list_layers(address).dropna()
        layer = _choose(layers, given if head.startswith(SQLITE_START) else None, kind)
        about = pyogrio.read_info(address, layer=layer)
        if about["driver"] not in _DRIVERS:
            raise InputError(f"GDAL takes this for a file of {about['driver']}, which is not read")
        check_rows(about["features"])
        found = from_geopandas(pyogrio.read_dataframe(address, layer=layer))
    if len(layers) > 1:
        found.properties.notes.append(Note(f"layer: {layer}"))
    return found
