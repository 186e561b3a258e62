"""A cache of compiled kernels that cannot stop a run.

Numba's own keeps an index of numbered files. It raises if they are damaged or cannot be written, and two
processes that compile at once can pair one's index with the other's code, though their processors differ.
Here each signature and processor has a file of its own, which says what it is for and is checked on reading.

Numba has no public way to change its cache, so this leans on two of its private names, and does without a
cache where they are missing.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _KernelFiles:
    """One function's compiled forms. They hold for its source file as it was when this was made."""

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._stem = Path(folder, f"{source.stem}.{function.__name__}")
        self._name = function.__qualname__, function.__code__.co_firstlineno, sys.implementation.cache_tag
        self._version = numba.__version__, hashlib.sha256(source.read_bytes()).hexdigest()

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr((self._name, key)).encode()).hexdigest()[:24]}.nbc")

    def load(self, key: object) -> Any:
        written = self._path(key).read_bytes()
        body = written[_CHECKSUM_BYTES:]
        if hashlib.sha256(body).digest() != written[:_CHECKSUM_BYTES]:
            return None
        version, pickled = pickle.loads(body)
        if version != self._version:
            return None
        stored_key, compiled = pickle.loads(pickled)
        return compiled if stored_key == key else None

    def save(self, key: object, compiled: Any) -> None:
        from numba.core.serialize import dumps

        body = pickle.dumps((self._version, dumps((key, compiled))))
        scratch = Path(f"{self._stem}.{uuid.uuid4().hex}.partial")
        try:
            scratch.write_bytes(hashlib.sha256(body).digest() + body)
            os.replace(scratch, self._path(key))
        finally:
            scratch.unlink(missing_ok=True)


class _Forgiving:
    """Stands in for a dispatcher's cache. Whatever goes wrong there, the kernel is compiled instead."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._cache.load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            self._cache.save_overload(*arguments)


def cached_kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """The function as a kernel, with a cache if one can be had."""
    try:
        kernel = numba.njit(cache=True, **options)(function)  # raises if no folder is writable
        cache = kernel._cache
        if hasattr(cache, "_cache_file"):
            cache._cache_file = _KernelFiles(cache.cache_path, function)
            kernel._cache = _Forgiving(cache)
            return kernel
    except (RuntimeError, AttributeError, OSError):
        pass
    return numba.njit(**options)(function)
