"""Progress bars on standard error; in a log, a line for each finished stage."""

import contextlib
import sys
import time
from collections.abc import Iterator

from pointproc.tasks.run.dispatch import Progress

_LOG_SECONDS = 30


class Lines:
    """For a log."""

    def __init__(self) -> None:
        self._printed = time.monotonic()

    def show(self, event: Progress) -> None:
        if event.done == event.total or time.monotonic() - self._printed > _LOG_SECONDS:
            with contextlib.suppress(OSError):  # the work goes on, though nobody reads
                print(f"{event.stage}: {event.done:,} of {event.total:,}", file=sys.stderr)
            self._printed = time.monotonic()

    def paused(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    def close(self) -> None:
        pass


class Bars:
    """For a terminal: a bar for each stage, until it is done."""

    def __init__(self) -> None:
        from rich import console, progress

        columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
        self._bars = progress.Progress(
            "{task.description:<12}",
            *columns,
            console=console.Console(stderr=True, highlight=False),
            redirect_stdout=False,
            refresh_per_second=4,
            transient=True,
        )
        self._busy = self._bars.add_task("working", total=None)
        self._open: dict[str, progress.TaskID] = {}
        self._bars.start()

    def show(self, event: Progress) -> None:
        if event.stage not in self._open:
            self._open[event.stage] = self._bars.add_task(event.stage)
        self._bars.update(self._open[event.stage], completed=event.done, total=event.total)
        if event.done == event.total:
            self._bars.remove_task(self._open.pop(event.stage))
        self._bars.update(self._busy, visible=not self._open)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Clear the bars while something else is printed."""
        self._bars.stop()
        yield
        self._bars.start()

    def close(self) -> None:
        with contextlib.suppress(OSError):  # the terminal may have hung up
            self._bars.stop()


def progress_display() -> contextlib.closing[Lines | Bars]:
    return contextlib.closing(Bars() if sys.stderr.isatty() else Lines())
