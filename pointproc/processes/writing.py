"""A process as the plain mapping by which a study names it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located
from pointproc._support.loading import options_of
from pointproc._support.types import Json
from pointproc.intensity.gridded import GriddedFunction
from pointproc.processes.base import Process
from pointproc.processes.registry import type_name


def _written(value: Any) -> Any:
    if isinstance(value, Process):
        return written_process(value)
    if isinstance(value, GriddedFunction):
        return value.spec()
    if isinstance(value, Mapping):
        return {str(key): _written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_written(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return _written(value.tolist())
    if isinstance(value, float) and np.isinf(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{value!r:.60} cannot be written without pickle")


def written_process(process: Process) -> Json:
    """Its type, and its arguments other than defaults. It must keep them as attributes of the same names."""
    written = {"type": type_name(type(process))}
    for name, argument in options_of(type(process)).items():
        if not hasattr(process, name):
            raise InputError(f"{written['type']} cannot be saved: keep its argument {name} as self.{name}")
        with located(name):
            value = _written(getattr(process, name))
        if value != argument.default:
            written[name] = value
    return written
