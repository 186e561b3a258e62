"""Passing what a user's code prints in our own workers to the run's process.

On a terminal that the workers shared, the progress bars would erase it.
"""

import io
import sys
from typing import Any

_TOPIC = "pointproc-printed"  # among Dask's events


class _Relay(io.TextIOBase):
    """Stands in for the stream of that `name` in `sys`, and sends whole lines."""

    def __init__(self, worker: Any, name: str) -> None:
        self._worker = worker
        self._name = name
        self._stream = getattr(sys, name)
        self._unsent = ""

    def write(self, text: str) -> int:
        self._unsent += text
        if "\n" in text:
            self.flush()
        return len(text)

    def flush(self) -> None:
        text, self._unsent = self._unsent, ""
        if text:
            self._worker.log_event(_TOPIC, [self._name, text.encode(errors="backslashreplace")])

    def fileno(self) -> int:
        return int(self._stream.fileno())


def relay_printing(dask_worker: Any) -> None:
    """To be run on a worker."""
    for name in ("stdout", "stderr"):
        setattr(sys, name, _Relay(dask_worker, name))


def show_printing(client: Any) -> None:
    def show(event: tuple[float, tuple[str, bytes]]) -> None:
        _, (name, text) = event
        getattr(sys, name).write(text.decode())

    client.subscribe_topic(_TOPIC, show)
