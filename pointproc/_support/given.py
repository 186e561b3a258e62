"""Objects that a study was given in Python, and that no module could supply: those of a notebook or a script.

A study names them as ``__main__:name``. They travel to the workers with each task, and are never stored.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from pointproc._support.frozen import EMPTY

SESSION = "__main__"
_given: ContextVar[Mapping[str, Any]] = ContextVar("given", default=EMPTY)


def given_objects() -> Mapping[str, Any]:
    """Those of the run in hand, by their paths."""
    return _given.get()


@contextlib.contextmanager
def giving(objects: Mapping[str, Any]) -> Iterator[None]:
    token = _given.set(objects)
    try:
        yield
    finally:
        _given.reset(token)
