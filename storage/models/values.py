"""A model's values as JSON: every container is tagged, and arrays are set aside."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.distances.base import Distance
from pointproc.packing import pack_patterns, unpack_patterns
from pointproc.patterns import Patterns
from pointproc.storage.models.names import state_class, stored_name
from pointproc.windows import Window, build_window

ArrayReader = Callable[[int], Array]


class Encoder:
    """Writes values, and collects their `arrays`."""

    def __init__(self) -> None:
        self.arrays: list[Array] = []

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        tag, content = self._tagged(value)
        return {tag: content}

    def _each(self, values: Any) -> list[Any]:
        return [self.encode(value) for value in values]

    def _tagged(self, value: Any) -> tuple[str, Any]:
        if isinstance(value, np.ndarray):
            if value.dtype.kind in "OT":
                return "objects", self._each(value)
            self.arrays.append(value)
            return "array", len(self.arrays) - 1
        if isinstance(value, list | tuple):
            return "list" if isinstance(value, list) else "tuple", self._each(value)
        if isinstance(value, Mapping):
            return "pairs", [self._each(pair) for pair in value.items()]
        if isinstance(value, Window):
            return "window", value.spec()
        if isinstance(value, Distance):
            return "distance", value.key
        if isinstance(value, Patterns):
            return "packed", self._each([pack_patterns(value), value.frame])
        if isinstance(value, State):
            named = {item.name: self.encode(getattr(value, item.name)) for item in fields(value)}
            return "state", [stored_name(type(value)), value.revision, named]
        raise InputError(
            f"cannot save {value!r} without pickle: only pointproc's learned methods can be saved"
        )


class Decoder:
    """Reads values. A file can name no class but a `State`."""

    def __init__(self, read_array: ArrayReader) -> None:
        self.read_array = read_array

    def decode(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        return self.tagged(tag, content)

    def tagged(self, tag: str, content: Any) -> Any:
        if tag == "array":
            return self.read_array(content)
        if tag == "window":
            return build_window(content)
        if tag == "distance":
            return Distance.from_key(content)
        if tag == "pairs":
            return {self.decode(key): self.decode(item) for key, item in content}
        if tag == "state":
            name, revision, written = content
            return self.state(name, revision, {field: self.decode(value) for field, value in written.items()})
        items = [self.decode(item) for item in content]
        if tag == "packed":
            return unpack_patterns(*items)
        if tag == "objects":
            return np.array(items, dtype=object)
        return {"list": list, "tuple": tuple}[tag](items)

    def state(self, name: str, revision: int, fields: dict[str, Any]) -> State:
        if (cls := state_class(name, revision)) is None:
            raise InputError(
                f"it holds a {name} of version {revision}, which is unknown here; upgrade pointproc"
            )
        return cls(**fields)
