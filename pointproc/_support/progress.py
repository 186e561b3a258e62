"""How far long loops have got, for whoever listens. In a library call nobody does."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """Of the things that a stage had to do when it began, how many are dealt with."""

    stage: str
    done: int
    total: int


Listener = Callable[[Progress], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Meanwhile, this thread's counted loops report to that listener."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def pass_on(event: Progress) -> None:
    """Tell this thread's listener, if it has one."""
    if listener := _listener.get():
        listener(event)


def counted(stage: str, items: Iterable[T], total: int | None = None) -> Iterator[T]:
    """The items, with a report after each. Those that have no length need a `total`.

    A loop that is left early reports that nothing remains.
    """
    listener = _listener.get()
    if listener is None:
        yield from items
        return
    if total is None:
        assert isinstance(items, Sized)
        total = len(items)
    done = 0
    listener(Progress(stage, done, total))
    try:
        for item in items:
            yield item
            done += 1
            listener(Progress(stage, done, total))
    finally:
        if done < total:
            listener(Progress(stage, done, done))
