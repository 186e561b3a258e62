"""A progress bar on standard error; in a log, a line for each finished stage."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TimeRemainingColumn
from rich.progress import Progress as Bars

from pointproc.tasks.run.stage import Progress

_LOG_SECONDS = 30


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """Yield the listener that draws the bars."""
    console = Console(stderr=True, highlight=False)
    if not console.is_terminal:
        yield _log_lines(console)
        return
    columns = (
        "{task.description:<11}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Bars(*columns, console=console, redirect_stdout=False, refresh_per_second=4) as bars:
        starting = bars.add_task("starting", total=None)
        tasks: list[TaskID] = []

        def listen(event: Progress) -> None:
            if not event.done:
                bars.update(starting, visible=False)
                tasks.append(bars.add_task(event.stage, total=event.total))
            bars.update(tasks[-1], completed=event.done)

        try:
            yield listen
        finally:
            bars.update(starting, visible=False)


def _log_lines(console: Console) -> Callable[[Progress], None]:
    printed = time.monotonic()

    def listen(event: Progress) -> None:
        nonlocal printed
        if event.done == event.total or time.monotonic() - printed > _LOG_SECONDS:
            console.print(f"{event.stage}: {event.done:,} of {event.total:,}")
            printed = time.monotonic()

    return listen
