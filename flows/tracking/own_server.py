"""Starting a Prefect server of our own (`server.py`), and passing it the news of runs.

Prefect's ephemeral server would do, but it hangs on Ctrl-C and races when two runs start together.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from pointproc._support.errors import RunError
from pointproc.flows.tracking import server
from pointproc.flows.tracking.record import RunEvent, RunStarted

_START_SECONDS = 120


def server_home() -> Path:
    """Where our server keeps its history; nothing there is needed to resume a run."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "pointproc" / f"prefect-{metadata.version('prefect')}"


class OwnServer:
    """Starts at once, in a process of its own, and comes up while the caller goes on.

    With a `ui_port` it serves Prefect's pages there, for as long as it is open.
    """

    def __init__(self, ui_port: int | None = None) -> None:
        self._flags = [] if ui_port is None else [f"{server.UI}{ui_port}"]
        self._home = server_home()
        self._stack = contextlib.ExitStack()
        with contextlib.suppress(OSError):
            self._home.mkdir(parents=True, exist_ok=True)
        if not os.access(self._home, os.W_OK):
            self._home = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self._log = self._home / ("ui.log" if self._flags else "server.log")
        self._messages: queue.SimpleQueue[server.Message | None] = queue.SimpleQueue()
        self._cancelled: list[threading.Event] = []  # one for each run
        self._is_up = False
        self._is_closed = False
        self._start_is_over = threading.Event()
        self._spawning = threading.Lock()
        self._process = self._spawn()
        self._hearing = threading.Thread(target=self._hear_cancellations, daemon=True)
        self._relay = threading.Thread(target=self._pass_on, daemon=True)
        self._relay.start()

    def _spawn(self, *flags: str) -> subprocess.Popen[bytes]:
        with self._log.open("wb") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", server.__name__, *self._flags, *flags],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._home,
                start_new_session=True,
            )
        return self._stack.enter_context(process)

    def _comes_up(self) -> bool:
        assert self._process.stdout is not None
        return server.READY in self._process.stdout

    def _starts_afresh(self) -> bool:
        failed = self._process.wait() > 0  # a signal says nothing of the database
        with self._spawning:
            if not failed or self._is_closed or self._flags:
                return False
            self._process = self._spawn(server.AFRESH)
        return True

    def _pass_on(self) -> None:
        """On a thread of its own, since a pipe can block. What goes wrong shows in the server's exit."""
        with contextlib.suppress(OSError):
            self._is_up = self._comes_up() or (self._starts_afresh() and self._comes_up())
        self._start_is_over.set()
        if self._is_up:
            self._hearing.start()
        pipe = self._process.stdin
        assert pipe is not None
        with contextlib.suppress(OSError):
            while self._is_up:
                pickle.dump(message := self._messages.get(), pipe)
                pipe.flush()
                if message is None:
                    return

    def _hear_cancellations(self) -> None:
        assert self._process.stdout is not None
        for line in self._process.stdout:
            self._cancelled[int(line)].set()

    def await_start(self) -> None:
        self._start_is_over.wait(_START_SECONDS)
        if not self._is_up:
            raise RunError(f"our Prefect server did not start; see {self._log}")

    def await_end(self) -> None:
        """Only a fault ends it."""
        raise RunError(f"our Prefect server ended with status {self._process.wait()}; see {self._log}")

    def begin(self, beginning: RunStarted, cancelled: threading.Event) -> Callable[[RunEvent], None]:
        """Have a run shown as a flow. Returns what to call with its news."""
        number = len(self._cancelled)
        self._cancelled.append(cancelled)
        self._messages.put((number, beginning))
        return lambda news: self._messages.put((number, news))

    def finish(self, seconds: float, await_start: bool) -> str | None:
        """Give it so long to show the last news. Returns what went wrong, if anything did."""
        if not self._cancelled:
            return None
        self._messages.put(None)
        self._start_is_over.wait(_START_SECONDS if await_start else 0)
        if not self._is_up:
            return f"it did not start; see {self._log}"
        try:
            code = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return "it is too slow"
        return f"it ended with status {code}; see {self._log}" if code else None

    def close(self) -> None:
        with self._spawning:
            self._is_closed = True
            self._process.kill()  # its database is safe at any moment
        self._messages.put(None)
        self._relay.join()
        if self._hearing.is_alive():
            self._hearing.join()
        with contextlib.suppress(OSError):  # a pipe may hold news that nobody will read
            self._stack.close()
