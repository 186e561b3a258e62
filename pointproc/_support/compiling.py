"""News that a kernel is being compiled, for whoever asks. In a library call nobody does."""

import contextlib
from collections.abc import Callable, Iterator

_waiting: list[Callable[[], object]] = []


def on_first_compiling(tell: Callable[[], object]) -> None:
    """Have `tell` called once, from any thread, when compiling next begins."""
    _waiting.append(tell)


@contextlib.contextmanager
def telling_of_compiling(tell: Callable[[], object]) -> Iterator[None]:
    """The same, but only meanwhile."""
    on_first_compiling(tell)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # it has been told
            _waiting.remove(tell)


def compiling_begins() -> None:
    """Here, or in a worker of our own."""
    with contextlib.suppress(IndexError):  # popping until none is left is safe among threads
        while True:
            _waiting.pop()()
