"""Ending a local worker that has frozen, so that its nanny starts another and its tasks run again.

Dask's own check goes by heartbeats and the clock, so a long kernel or a laptop's sleep would set it off. This
one goes by processor time, which a living worker always spends, if only on its heartbeats. It counts its own
looks, so time in which the whole machine slept is not counted.
"""

import contextlib
import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import psutil

logger = logging.getLogger("pointproc")
_LOOK_SECONDS = 2.0
_FROZEN_LOOKS = 30


class _Watch:
    def __init__(self) -> None:
        self._spent: dict[int, float] = {}
        self._still = Counter[int]()  # looks in a row at which each had spent no more

    def look(self, pid: int) -> None:
        process = psutil.Process(pid)
        times = process.cpu_times()
        spent = times.user + times.system
        self._still[pid] = self._still[pid] + 1 if self._spent.get(pid) == spent else 0
        self._spent[pid] = spent
        if self._still[pid] == _FROZEN_LOOKS:
            seconds = _FROZEN_LOOKS * _LOOK_SECONDS
            logger.warning("a worker has been frozen for %.0f s; its work goes to a new one", seconds)
            process.kill()


@contextlib.contextmanager
def watching(pids: Callable[[], Iterable[int | None]]) -> Iterator[None]:
    """On a thread of its own, since the run's may be waiting for that very worker."""
    ended = threading.Event()

    def keep_watch() -> None:
        watch = _Watch()
        while not ended.wait(_LOOK_SECONDS):
            for pid in filter(None, pids()):
                with contextlib.suppress(psutil.Error):
                    watch.look(pid)

    threading.Thread(target=keep_watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
