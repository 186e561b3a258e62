"""GeoDataFrames, GeoPackages and shapefiles, through GeoPandas."""

from pathlib import Path
from typing import Any

import pandas as pd

from pointproc._support.errors import InputError, unknown
from pointproc._support.loading import import_extra
from pointproc.storage.tables.formats.features import FeatureCollection
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.notes import Note


def is_geopandas(source: Any) -> bool:
    return type(source).__module__.startswith("geopandas") and getattr(source, "active_geometry_name", True)


def from_geopandas(source: Any) -> FeatureCollection:
    """From a GeoDataFrame or a GeoSeries."""
    frame = source if isinstance(source, pd.DataFrame) else source.to_frame("geometry")
    properties = Frame(pd.DataFrame(frame.drop(columns=frame.geometry.name)))
    return FeatureCollection(properties, frame.geometry.to_numpy(), frame.crs)


def read_layer(path: Path, given: str | None, kind: str) -> FeatureCollection:
    """The layer that is `given`, or else the one whose geometries are of a `kind`: Point or Polygon."""
    geopandas = import_extra("geopandas", "geo", "a GeoPackage or a shapefile")
    errors = import_extra("pyogrio.errors", "geo", "a GeoPackage or a shapefile")
    try:
        layers = geopandas.list_layers(path).dropna()
        names = layers["name"].tolist()
        suited = layers["name"][layers["geometry_type"].str.contains(kind)].tolist() or names
        if given is not None and given not in names:
            raise unknown("layer", given, names)
        if given is None and len(suited) != 1:
            raise InputError(f"its layers are {', '.join(suited) or 'none'}; choose one with --sheet")
        found = from_geopandas(geopandas.read_file(path, layer=given or suited[0]))
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise InputError(f"cannot be read: {error}") from None
    if len(names) > 1:
        found.properties.notes.append(Note(f"layer: {given or suited[0]}"))
    return found
