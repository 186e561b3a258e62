"""Letting a run clear up after itself, whichever signal ends it."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from pointproc._support.errors import RunCancelledError

_ENDINGS = [
    getattr(signal, name)
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]
_raised: list[BaseException] = []
_cancelled: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


@contextlib.contextmanager
def signals_raising(error: Callable[[int], BaseException]) -> Iterator[None]:
    """Signals that would kill the process outright raise instead; but only the first, since a hang-up comes
    twice. Those, and Ctrl-C, are noted for `raise_if_signalled`.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    endings = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]

    def end(number: int, frame: object) -> None:
        for other in endings:
            signal.signal(other, lambda *ignored: None)
        _raised.append(error(number))
        raise_if_signalled()

    def interrupt(number: int, frame: object) -> None:
        _raised.append(KeyboardInterrupt())
        raise_if_signalled()

    before = {number: signal.signal(number, end) for number in endings}
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        before[signal.SIGINT] = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        _raised.clear()


def raise_if_signalled() -> None:
    """For long loops to call, since a library can swallow what a signal raises. Some do while they load."""
    if _raised:
        raise _raised[-1]
    if (cancelled := _cancelled.get()) and cancelled.is_set():
        raise RunCancelledError(
            "the run was cancelled in Prefect; finished work is kept, so run again to go on"
        )


@contextlib.contextmanager
def cancellable_by(cancelled: threading.Event) -> Iterator[None]:
    """Meanwhile `raise_if_signalled` also raises, in this thread, once the event is set."""
    token = _cancelled.set(cancelled)
    try:
        yield
    finally:
        _cancelled.reset(token)


@contextlib.contextmanager
def interrupts_blocked() -> Iterator[Any]:
    """Threads and workers started meanwhile never see Ctrl-C or a hang-up, which this thread handles."""
    if not hasattr(signal, "pthread_sigmask"):
        yield lambda: None
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield lambda: signal.pthread_sigmask(signal.SIG_SETMASK, before)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
