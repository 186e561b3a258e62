"""A command's progress on standard error: bars on a terminal, and lines in a log.

A thread shows whatever stages are open once the command has been silent for a while, or else that it is
still working. So a quick command shows nothing, and a slow one needs to do nothing.
"""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO

from pointproc._support.progress import Progress, listening

_TICK_SECONDS = 0.25  # often enough for a bar to seem to move
_FIRST_BAR_SECONDS = 2.0  # a command that ends sooner needs no bar
_BAR_SECONDS = 0.5  # that a stage or a silence must last to get a bar, which would otherwise flicker
_FIRST_LINE_SECONDS = 5.0  # of silence before a log gets a line; each line doubles that
_LONGEST_SILENCE = 30.0  # seconds, up to which it doubles
_PLAIN_TERMINALS = ("dumb", "unknown")  # they cannot redraw a line


def _count(event: Progress) -> str:
    return f"{event.stage}: {event.done:,} of {event.total:,}"


class Lines:
    """For a log."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._patience = _FIRST_LINE_SECONDS

    def draw(self, stages: list[Progress], elapsed: float, silence: float) -> bool:
        """Returns whether that broke the silence."""
        if silence < self._patience:
            return False
        self._patience = min(2 * self._patience, _LONGEST_SILENCE)
        counts = "; ".join(map(_count, stages))
        self._stream.write(f"still working after {elapsed:,.0f} s{counts and '; '}{counts}\n")
        self._stream.flush()
        return True

    def finish(self, event: Progress) -> None:
        print(_count(event), file=sys.stderr)

    def clear(self) -> None:
        pass


class Bars:
    """For a terminal: a bar for each stage, until it is done."""

    def __init__(self, stream: TextIO) -> None:
        from rich import console, progress

        self._bars = progress.Progress(
            progress.TextColumn("{task.description:<12}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[extent]}"),
            progress.TimeRemainingColumn(),
            console=console.Console(file=stream, highlight=False),
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
            transient=True,
        )
        self._busy = self._bars.add_task("working", total=None, extent="")
        self._open: dict[str, progress.TaskID] = {}

    def draw(self, stages: list[Progress], elapsed: float, silence: float) -> bool:
        if elapsed < _FIRST_BAR_SECONDS or silence < _BAR_SECONDS:
            return False
        for stage in self._open.keys() - {event.stage for event in stages}:
            self._bars.remove_task(self._open.pop(stage))
        for event in stages:
            if event.stage not in self._open:
                self._open[event.stage] = self._bars.add_task(event.stage, extent="")
            extent = f"{event.done:,} of {event.total:,}"
            self._bars.update(self._open[event.stage], completed=event.done, total=event.total, extent=extent)
        self._bars.update(self._busy, visible=not stages, extent=f"{elapsed:,.0f} s")
        self._bars.start()
        self._bars.refresh()
        return False

    def finish(self, event: Progress) -> None:
        pass

    def clear(self) -> None:
        if self._bars.live.is_started:
            while self._open:  # all go first, or the next bars would erase as many lines as these took
                self._bars.remove_task(self._open.popitem()[1])
            self._bars.update(self._busy, visible=False)
            self._bars.stop()


class Display:
    """What is known of a command's progress, and the `view` that shows it."""

    def __init__(self, view: Lines | Bars) -> None:
        self._view = view
        self._began = self._written = time.monotonic()
        self._mid_line = False
        self._open: dict[str, tuple[Progress, float]] = {}  # each stage's last event, and when it began
        self._lock = threading.RLock()
        self._closed = threading.Event()

    def follow(self, event: Progress) -> None:
        """Take note of a loop, which is shown only if it is slow."""
        if event.done == event.total:
            self._open.pop(event.stage, None)
        else:
            _, began = self._open.get(event.stage) or (event, time.monotonic())
            self._open[event.stage] = event, began

    def show(self, event: Progress) -> None:
        """The same for a main stage, whose end a log always gets."""
        self.follow(event)
        if event.done == event.total:
            with contextlib.suppress(OSError):  # the work goes on, though nobody reads
                self._view.finish(event)

    def write(self, stream: TextIO, text: str) -> int:
        """Other output, for which the bars make way."""
        with self._lock:
            self._clear()
            written = stream.write(text)
            if text:
                self._mid_line = not text.endswith("\n")
                self._written = time.monotonic()
            return written

    def tick(self) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):  # the stream may have hung up, or closed
            if self._mid_line or self._closed.is_set():
                return
            now = time.monotonic()
            lasting = [event for event, began in self._open.copy().values() if now - began >= _BAR_SECONDS]
            if self._view.draw(lasting, now - self._began, now - self._written):
                self._written = now

    def tick_until_closed(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # signals are for the main thread, which may defer them
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        while not self._closed.wait(_TICK_SECONDS):
            self.tick()

    def close(self) -> None:
        """Show nothing more."""
        self._closed.set()
        with self._lock:
            self._clear()

    def _clear(self) -> None:
        with contextlib.suppress(OSError):  # the terminal may have hung up
            self._view.clear()


class _Shared:
    """A stream whose text would mix with a display's."""

    def __init__(self, stream: TextIO, display: Display) -> None:
        self._stream = stream
        self._display = display

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._display.write(self._stream, text)


@contextlib.contextmanager
def progress_display() -> Iterator[Display]:
    """Meanwhile the counted loops report to it, and whatever is printed passes through it."""
    has_bars = sys.stderr.isatty() and os.environ.get("TERM") not in _PLAIN_TERMINALS
    display = Display(Bars(sys.stderr) if has_bars else Lines(sys.stderr))
    out: Any = _Shared(sys.stdout, display) if has_bars else sys.stdout
    err: Any = _Shared(sys.stderr, display)
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        listening(display.follow),
        contextlib.closing(display),
    ):
        threading.Thread(target=display.tick_until_closed, name="progress", daemon=True).start()
        yield display
