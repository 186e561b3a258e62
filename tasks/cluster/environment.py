"""Changing the environment for a while."""

import contextlib
import os
from collections.abc import Iterator


@contextlib.contextmanager
def environment_restored(names: tuple[str, ...]) -> Iterator[None]:
    """Afterwards, put these variables back as they were."""
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def environment_without(names: tuple[str, ...]) -> Iterator[None]:
    """Unset these variables for a while."""
    with environment_restored(names):
        for name in names:
            os.environ.pop(name, None)
        yield
