"""Computing once what several methods need from one replication.

Inside `sharing`, a `shared` function remembers its results by the contents of its arguments. Outside it, as
when a user fits a classifier, nothing is remembered.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import numpy as np
from cachetools import LRUCache

from pointproc.patterns import Patterns

P = ParamSpec("P")
T = TypeVar("T")

_MOST_BYTES = 2**26
_remembered: ContextVar[LRUCache | None] = ContextVar("remembered", default=None)


@contextlib.contextmanager
def sharing() -> Iterator[None]:
    token = _remembered.set(LRUCache(_MOST_BYTES, getsizeof=lambda result: getattr(result, "nbytes", 1)))
    try:
        yield
    finally:
        _remembered.reset(token)


def _identity(value: Any) -> Hashable:
    if isinstance(value, Patterns):  # marks play no part
        return _identity(value.points), _identity(value.offsets), value.frame
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(np.ascontiguousarray(value).data).digest()
    return value


def shared(function: Callable[P, T]) -> Callable[P, T]:
    """For a pure function of arrays, patterns in one window and hashable values, given by position.

    Callers must not change what it returns.
    """

    @functools.wraps(function)
    def remembering(*arguments: P.args, **keywords: P.kwargs) -> T:
        if (known := _remembered.get()) is None or keywords:
            return function(*arguments, **keywords)
        key = (function, *map(_identity, arguments))
        if key in known:
            return known[key]
        result = function(*arguments, **keywords)
        with contextlib.suppress(ValueError):  # it is too large to keep
            known[key] = result
        return result

    return remembering
