"""R's .rds and .rda files, through rdata, which runs no R code."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.names import made_unique
from pointproc.storage.tables.formats.arrays import spatstat
from pointproc.storage.tables.formats.arrays.cells import cell_array, is_numeric
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.memory import check_array, check_memory
from pointproc.storage.tables.formats.packed import read_bytes

_START = re.compile(rb"(RD[XAB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_CODE = ("CLO", "ENV", "LANG", "BCODE", "PROM", "EXTPTR", "WEAKREF")
_COPIES = 4  # of the unpacked bytes that are held while they are converted


class _Hyperframe(NamedTuple):
    fields: Mapping[str, Any]


def is_r_file(head: bytes) -> bool:
    return bool(_START.match(head))


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()


def _instants(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.round(_floats(seconds) * 1e6), unit="us", utc=True)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    positions = np.nan_to_num(_floats(codes)).astype(int) - 1
    levels = pd.Categorical(attributes["levels"])  # one of them may be NA
    return levels.take(positions, allow_fill=True)


def _column(values: Any) -> Any:
    if isinstance(values, list | Mapping):
        return cell_array(list(values.values() if isinstance(values, Mapping) else values))
    return _floats(values) if np.ma.is_masked(values) else values


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Columns that are matrices or further frames are passed over."""
    if "sf_column" in attributes:
        raise InputError("this is an sf object, which is not read; save it with st_write as a GeoPackage")
    names = attributes["row.names"]
    is_numbered = np.ma.is_masked(names)  # R then writes NA and the count
    index = pd.RangeIndex(1, abs(int(names[1])) + 1) if is_numbered else pd.Index(np.asarray(names))
    plain = {str(name): _column(values) for name, values in dict(columns).items()}
    return pd.DataFrame({name: values for name, values in plain.items() if np.ndim(values) == 1}, index)


_CLASSES: dict[str | bytes, Callable[[Any, Mapping[str, Any]], Any]] = {
    "data.frame": _data_frame,
    "factor": _factor,
    "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
    "POSIXct": _instants,
    "integer64": lambda values, _: np.asarray(values, dtype=float).view(np.int64),
    "ppp": lambda fields, _: spatstat.read_ppp(fields),
    "pp3": lambda fields, _: spatstat.read_pp3(fields["data"].fields["df"], fields["domain"]),
    "hyperframe": lambda fields, _: _Hyperframe(fields),
}


def _name_apart(attributes: Any) -> None:
    """rdata makes a dict of a list with names, and so would keep only one of the items that share a name."""
    while attributes is not None and attributes.info.type.name == "LIST":
        symbol = attributes.tag.referenced_object or attributes.tag
        if symbol.value.value == b"names":
            texts = attributes.value[0].value
            written = [(text.value or b"").decode("latin-1") for text in texts]
            for text, name in zip(texts, made_unique(written), strict=True):
                text.value = name.encode("latin-1")
        attributes = attributes.value[1]


def _tidy(root: Any) -> None:
    """Ready a parsed file for conversion. Its functions and environments hold no points, so they go."""
    from rdata.parser import RObject, RObjectType

    waiting = [root]
    while waiting:
        node = waiting.pop()
        if node.info.type.name in _CODE:
            node.info = replace(node.info, type=RObjectType.NILVALUE, object=False, attributes=False)
            node.value = node.attributes = None
        if node.info.type is RObjectType.VEC:
            _name_apart(node.attributes)
        children = node.value if isinstance(node.value, list | tuple) else ()
        waiting += [child for child in (*children, node.attributes) if isinstance(child, RObject)]


def _stacked(frames: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """A list of data frames, as `split` makes it. Each is a pattern, and an empty one gives a blank row."""
    id_name = "element" if "pattern" in frames[0].columns else "pattern"
    filled = [frame if len(frame) else frame.reindex([0]) for frame in frames]
    return pd.concat([frame.assign(**{id_name: name}) for frame, name in zip(filled, names, strict=True)])


def _variable(value: Any) -> Any:
    if isinstance(value, spatstat.SpatialPattern):
        return spatstat.as_table([value], pd.DataFrame(index=[0]))
    if isinstance(value, _Hyperframe):
        return spatstat.hyperframe_variables(value.fields) or value.fields["df"]
    if hasattr(value, "dims"):  # an array with names
        return value.to_pandas() if value.ndim == 2 and value.dims[1] in value.coords else value.to_numpy()
    if isinstance(value, np.ma.MaskedArray):
        return _floats(value).reshape(value.shape)
    if not isinstance(value, list | dict) or not value:
        return value
    items = list(value.values()) if isinstance(value, dict) else value
    names = list(map(str, value if isinstance(value, dict) else range(1, len(items) + 1)))
    if all(isinstance(item, spatstat.SpatialPattern) for item in items):
        return spatstat.as_table(items, pd.DataFrame({"pattern": names}))
    if len(items) > 1 and all(isinstance(item, pd.DataFrame) for item in items):
        if len({tuple(item.columns) for item in items}) == 1:
            return _stacked(items, names)
    elif all(map(is_numeric, items)):
        is_ragged = len({np.size(item) for item in items}) > 2 and all(np.ndim(item) == 1 for item in items)
        if isinstance(value, list):
            return pd.DataFrame({"t": cell_array(items)})
        if is_ragged:
            return pd.DataFrame({"name": names, "t": cell_array(items)})
    return {name: _variable(item) for name, item in zip(names, items, strict=True)}


def read_r_file(path: Path) -> dict[str, Any]:
    """The objects of a workspace by their names; or the one object of an .rds file."""
    import rdata

    def checked(expand: Any) -> Any:
        def expand_sequence(state: Any) -> Any:
            check_array("a sequence", [int(state.value[0])], 8, path.stat().st_size)
            return expand(state)

        return expand_sequence

    content = read_bytes(path)
    check_memory(_COPIES * len(content), "its objects")
    usual = rdata.parser.DEFAULT_ALTREP_MAP
    forms = {name: checked(own) if name.startswith(b"compact") else own for name, own in usual.items()}
    with parsing("R file"), warnings.catch_warnings(action="ignore"):  # of each class that it does not know
        parsed = rdata.parser.parse_data(content, altrep_constructor_dict=forms)
        _tidy(parsed.object)
        found = rdata.conversion.convert(parsed, constructor_dict=_CLASSES, default_encoding="utf-8")
        objects = found if content.startswith(b"RD") else {"": found}
        return {str(name): _variable(value) for name, value in objects.items()}
