"""Read-only copies of parsed YAML and JSON, and digests of them."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, TypeAlias

from immutabledict import immutabledict

Frozen: TypeAlias = Mapping[str, Any]  # read-only and hashable all the way down
EMPTY: Frozen = immutabledict()


def freeze(value: Any) -> Any:
    """The value with its mappings made read-only, and its lists tuples."""
    if isinstance(value, Mapping):
        return immutabledict({key: freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(freeze(item) for item in value)
    return value


def thaw(value: Any) -> Any:
    """The value in plain dicts, lists and numbers; NumPy's values and ranges become those too."""
    if isinstance(value, Mapping):
        return {thaw(key): thaw(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [thaw(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def fingerprint(*parts: Any) -> str:
    """A short, stable digest of JSON-like values."""
    return hashlib.sha256(json.dumps(thaw(parts), sort_keys=True).encode()).hexdigest()[:20]
