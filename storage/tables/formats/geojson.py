"""GeoJSON: a collection, a list of features, one feature or a bare geometry."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.table import Cells
from pointproc.storage.tables.formats.features import FeatureCollection, read_crs
from pointproc.storage.tables.formats.packed import open_bytes
from pointproc.storage.tables.formats.text import decode, detect_encoding


def is_json(head: bytes, encoding: str | None) -> bool:
    """Whether a file starts as a JSON object, or a list of them, does."""
    text = "".join(head.decode(detect_encoding(head, encoding), errors="ignore").split())
    return text.startswith(("{", "[{"))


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


def read_geojson(path: Path, encoding: str | None) -> FeatureCollection:
    with open_bytes(path) as stream:
        text = decode(b"".join(iter(lambda: stream.read(2**22), b"")), encoding)
    try:
        return features_of(json.loads(text))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid GeoJSON: {error}") from None
