"""Saved models: a zip of one JSON document and plain NumPy arrays, with no pickle."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import freeze, thaw
from pointproc._support.limits import check_unpacked
from pointproc._support.types import Array, Json
from pointproc.methods.base import Learner
from pointproc.methods.registry import CLASSIFIERS, classifier_class, name_of, regressor_class
from pointproc.methods.tags import tags_of
from pointproc.storage.folders.files import Location, on_disk, replacing
from pointproc.storage.models.values import Decoder, Encoder
from pointproc.storage.tables.formats.memory import check_memory
from pointproc.storage.tables.options import FileDefaults
from pointproc.storage.versions import package_versions, require_readable

FORMAT_VERSION = 3
_LAST_OLD_FORMAT = 2  # up to which models read files without a coordinate system, and NWB trial by trial
_DOCUMENT = "model.json"
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, IsADirectoryError, EOFError),
    *(AttributeError, KeyError, IndexError, OverflowError, RecursionError, TypeError, ValueError),
)


def save_model(model: Any, path: Location, columns: Mapping[str, Any] | None = None) -> None:
    """Save a fitted classifier or regressor. An existing file is replaced only if it is a model.

    Args:
        model: One of pointproc's learned methods, fitted.
        path: The file to write, or its URL.
        columns: The options of `read_patterns` that turn a table into its patterns. By default they are
            those with which its training patterns were read, so that `pointproc predict` needs none.

    Returns:
        Nothing.

    Example:
        >>> X = pp.Poisson(20).sample(pp.Box([0], [1]), 10, rng=1)
        >>> save_model(pp.make_classifier("count").fit(X, ["a", "b"] * 5), "count.model")
    """
    if not hasattr(model, "classes_") and not hasattr(model, "rule_"):
        raise InputError("only a fitted classifier or regressor can be saved")
    method = name_of(type(model))
    if method is None or not tags_of(model).learns:
        raise InputError(
            f"cannot save {model!r} without pickle: only pointproc's learned methods can be saved"
        )
    require_replaceable(path)
    encoder = Encoder()
    parts = {"method": method, "options": model.get_params(deep=False)}
    parts |= {name: getattr(model, f"{name}_") for name in model.saved}
    document = {
        "format": "pointproc-model",
        "format_version": FORMAT_VERSION,
        "predicts": "classes" if isinstance(model, Learner) else "numbers",
        "versions": package_versions(),
        "columns": thaw(model.columns_ if columns is None else columns),
        "habits": thaw(model.file_defaults_),
        "model": {name: encoder.encode(part) for name, part in parts.items()},
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DOCUMENT, json.dumps(document))
        for number, array in enumerate(encoder.arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def require_replaceable(path: Location) -> None:
    """Refuse to put a model where something else is."""
    try:
        with on_disk(path) as file, zipfile.ZipFile(file) as archive:
            archive.getinfo(_DOCUMENT)
    except FileNotFoundError:
        return
    except (zipfile.BadZipFile, KeyError, IsADirectoryError):
        raise InputError(f"{path} exists and is not a model; it was left alone. Name another path") from None


def _class_of(document: Json, method: str) -> type[Any]:
    return (regressor_class if document.get("predicts") == "numbers" else classifier_class)(method)


def _read_parts(document: Json, archive: zipfile.ZipFile) -> dict[str, Any]:
    def read_array(number: int) -> Array:
        stream = io.BytesIO(archive.read(f"{number}.npy"))
        np.lib.format.read_magic(stream)
        shape, _, kind = np.lib.format.read_array_header_1_0(stream)
        if math.prod(shape) * kind.itemsize > len(stream.getbuffer()):
            raise ValueError(f"array {number} claims the shape {shape}, but is far smaller")
        stream.seek(0)
        return np.load(stream, allow_pickle=False)

    if document["format_version"] == 1:
        from pointproc.storage.models.earlier.format_1 import read_format_1

        return read_format_1(document["model"], read_array)
    if document["model"]["method"] not in CLASSIFIERS:
        raise InputError(f"its method, {document['model']['method']!r}, is unknown here; upgrade pointproc")
    if document["format_version"] == 2:
        from pointproc.storage.models.earlier.format_2 import read_format_2

        return read_format_2(document["model"], read_array)
    _class_of(document, document["model"]["method"])  # loads the classes of its state
    return {name: Decoder(read_array).decode(part) for name, part in document["model"].items()}


def _file_defaults(document: Json) -> Json | None:
    """What the model knows of its training file, once it is seen that its whole recipe can be used."""
    usual = document.get("habits")
    if document["format_version"] <= _LAST_OLD_FORMAT:
        usual = {**(usual or {}), "is_of_old_model": True}
    if not isinstance(document["columns"], dict | None):
        raise TypeError("its columns are not a mapping")
    FileDefaults(**(usual or {}))
    return usual


def load_model(path: Location) -> Any:
    """Open a model saved by `save_model` or ``pointproc train``. No code in the file is run.

    Args:
        path: The model's file or its URL, from this release or an earlier one.

    Returns:
        The fitted classifier or regressor, which predicts exactly as it did when it was saved.

    Example:
        >>> X = pp.Poisson(20).sample(pp.Box([0], [1]), 10, rng=1)
        >>> save_model(pp.make_classifier("count").fit(X, ["a", "b"] * 5), "count.model")
        >>> load_model("count.model").predict_proba(X).shape
        (10, 2)
    """
    try:
        with on_disk(path) as file, zipfile.ZipFile(file) as archive:
            with located(str(path)):
                check_unpacked(sum(m.file_size for m in archive.infolist()), file.stat().st_size)
                check_memory(sum(m.file_size for m in archive.infolist()), "this model")
            document = json.loads(archive.read(_DOCUMENT))
            require_readable(str(path), document["format_version"], FORMAT_VERSION)
            with located(str(path)):
                parts = _read_parts(document, archive)
        model = _class_of(document, parts["method"])(**parts["options"])
        parts.setdefault("covariates", ())
        for name in model.saved:
            setattr(model, f"{name}_", parts[name])
        model.columns_ = freeze(document["columns"])
        model.file_defaults_ = freeze(_file_defaults(document))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no model at {path}; `pointproc train` makes one") from None
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path} is not a pointproc model, or is damaged: {error}") from None
    return model
