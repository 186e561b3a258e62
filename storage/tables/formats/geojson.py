"""GeoJSON: a collection, a list of features, one feature or a bare geometry."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.table import Cells
from pointproc.storage.tables.formats.features import FeatureCollection, read_crs
from pointproc.storage.tables.formats.memory import check_memory
from pointproc.storage.tables.formats.packed import read_bytes
from pointproc.storage.tables.formats.text import decode, detect_encoding

_TYPES = (
    "Feature",
    "Point",
    "MultiPoint",
    "LineString",
    "MultiLineString",
    "Polygon",
    "MultiPolygon",
    "GeometryCollection",
)
_PARSED_GROWTH = 10  # parsed JSON takes about so many times the room of its text


def is_json(head: bytes, encoding: str | None) -> bool:
    """Whether a file starts as a JSON object, or a list of objects or of numbers, does."""
    text = "".join(head.decode(detect_encoding(head, encoding), errors="ignore").split())
    return bool(re.match(r"\x1e?\{|\[+\{|\[\[\"|\[\[+[-\d\]]|\[[-\d][-+\d.,eE]*\]?$", text))


def _shape(feature: Any, number: int) -> Any:
    geometry = feature.get("geometry") if feature.get("type") in ("Feature", None) else feature
    try:
        return shapely.geometry.shape(geometry) if geometry else None
    except (
        shapely.errors.ShapelyError,
        AttributeError,
        IndexError,
        KeyError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"feature {number} has no valid geometry: {error}") from None


def _declared_crs(content: Any) -> Any:
    declared = content.get("crs") if isinstance(content, dict) else None
    if not isinstance(declared, dict) or not isinstance(stated := declared.get("properties"), dict):
        return read_crs(declared)
    return read_crs(stated.get("name") or stated.get("code"))


def features_of(content: Any) -> FeatureCollection:
    """From parsed GeoJSON."""
    features = content.get("features", [content]) if isinstance(content, dict) else content
    if not isinstance(features, list) or not all(
        isinstance(feature, dict) and feature.keys() & {"type", "geometry"} for feature in features
    ):
        raise InputError("this JSON is not GeoJSON: it has no features")
    facts = [found if isinstance(found := feature.get("properties"), dict) else {} for feature in features]
    keys = list(dict.fromkeys(key for item in facts for key in item))
    shapes = np.empty(len(features), dtype=object)
    shapes[:] = [_shape(feature, number) for number, feature in enumerate(features, 1)]
    properties = Cells(keys, [[item.get(key) for key in keys] for item in facts], "feature")
    return FeatureCollection(properties, shapes, _declared_crs(content), usually_degrees=True)


def is_geojson(content: Any) -> bool:
    """Of parsed JSON."""
    if isinstance(content, dict) and content.get("type") == "FeatureCollection":
        return True
    features = content.get("features", [content]) if isinstance(content, dict) else content
    if not isinstance(features, list) or not features or not isinstance(first := features[0], dict):
        return False
    has_shape = bool(first.keys() & {"coordinates", "geometries", "geometry"})
    is_typed = isinstance(first.get("geometry"), dict) and "type" in first["geometry"]
    return (
        (first.get("type") in _TYPES and has_shape) or is_typed or first.keys() >= {"geometry", "properties"}
    )


def read_json(path: Path, encoding: str | None) -> Any:
    """A file with a document on each line gives a list of them."""
    content = read_bytes(path)
    check_memory(_PARSED_GROWTH * len(content), "this JSON")
    text = decode(content, encoding).replace("\x1e", "")
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON or GeoJSON: {error}") from None
