"""Letting a run clear up after itself, whichever signal ends it."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_ENDINGS = [
    getattr(signal, name)
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]


@contextlib.contextmanager
def signals_raising(error: Callable[[int], BaseException]) -> Iterator[None]:
    """Signals that would kill the process outright raise instead; but only the first, since a hang-up comes
    twice.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ours = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]

    def end(number: int, frame: object) -> None:
        for other in ours:
            signal.signal(other, lambda *ignored: None)
        raise error(number)

    for number in ours:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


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
