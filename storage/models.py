"""Saved models: a zip of one JSON document and plain NumPy arrays, with no pickle."""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from pointproc._types import Array, Spec
from pointproc.classifiers.base import Learner
from pointproc.errors import InputError
from pointproc.patterns import Patterns
from pointproc.specs import load_class
from pointproc.storage.files import Location, replacing
from pointproc.storage.store import package_versions, require_readable
from pointproc.windows import Window, build_window

FORMAT_VERSION = 1
_DOCUMENT = "model.json"

# These names, and the attributes of each class, are part of the format. A file can name nothing else.
_LEARNERS = {
    name: f"pointproc.classifiers.{module}:{name}"
    for module, names in {
        "auto": ["Auto"],
        "binned": ["NaiveBayes", "RandomForest"],
        "count": ["Count"],
        "kernel_bayes": ["KernelBayes"],
        "neighbours": ["Neighbours"],
        "points": ["PointNeighbours"],
        "ratio": ["IntensityRatio", "Shape"],
        "summaries": ["Summaries"],
    }.items()
    for name in names
}


def _encode(value: Any, arrays: list[Array]) -> Any:
    """JSON for a value; every container is tagged, and arrays are set aside."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OT":
            return {"objects": [_encode(item, arrays) for item in value]}
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, list | tuple):
        return {"list": [_encode(item, arrays) for item in value]}
    if isinstance(value, dict):
        return {"pairs": [[_encode(key, arrays), _encode(item, arrays)] for key, item in value.items()]}
    if isinstance(value, Window):
        return {"window": value.spec()}
    if isinstance(value, Patterns):
        return {"patterns": [_encode(part, arrays) for part in (value.points, value.offsets, value.window)]}
    if _LEARNERS.get(type(value).__name__) == f"{type(value).__module__}:{type(value).__name__}":
        return {"learner": [type(value).__name__, _encode(vars(value), arrays)]}
    raise InputError(f"cannot save {value!r} without pickle: only pointproc's learned methods can be saved")


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "array":
        return np.load(io.BytesIO(archive.read(f"{content}.npy")), allow_pickle=False)
    if tag == "window":
        return build_window(content)
    if tag == "pairs":
        return {_decode(key, archive): _decode(item, archive) for key, item in content}
    if tag == "learner":
        learner = load_class("learner", _LEARNERS[content[0]], {})()
        vars(learner).update(_decode(content[1], archive))
        return learner
    items = [_decode(item, archive) for item in content]
    if tag == "patterns":
        return Patterns(*items)
    return np.array(items, dtype=object) if tag == "objects" else items


def save_model(model: Learner, path: Location, columns: Spec | None = None) -> None:
    """Save a fitted classifier, with the `columns` options that turn a table into its patterns.

    An existing file is replaced only if it is a model.
    """
    if not hasattr(model, "classes_"):
        raise InputError("only a fitted classifier can be saved")
    require_replaceable(path)
    arrays: list[Array] = []
    document = {
        "format": "pointproc-model",
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "columns": columns,
        "model": _encode(model, arrays),
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DOCUMENT, json.dumps(document))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def require_replaceable(path: Location) -> None:
    """Refuse to put a model where something else is."""
    try:
        with zipfile.ZipFile(path) as archive:
            archive.getinfo(_DOCUMENT)
    except FileNotFoundError:
        return
    except (zipfile.BadZipFile, KeyError, IsADirectoryError):
        raise InputError(f"{path} exists and is not a model; it was left alone. Name another path") from None


def read_model(path: Location) -> tuple[Learner, Spec | None]:
    """A saved classifier and its column options."""
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_DOCUMENT))
            require_readable(str(path), document["format_version"], FORMAT_VERSION)
            return _decode(document["model"], archive), document["columns"]
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no model at {path}; `pointproc train` makes one") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        IsADirectoryError,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is not a pointproc model, or is damaged: {error}") from None


def load_model(path: Location) -> Learner:
    """A classifier saved by `save_model` or ``pointproc train``. No code in the file is run."""
    return read_model(path)[0]
