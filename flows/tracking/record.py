"""What happens in a run, noted at no cost to the work, for a tracker to pass on when it can.

Our own server loads this, so it does without `Json`, whose module would bring in NumPy.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from pointproc._support.errors import RunCancelledError, RunError


@dataclass(frozen=True)
class RunStarted:
    """The first news of a run."""

    name: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class StageAdvanced:
    """How many of a stage's entries are done. Stages may overlap."""

    stage: str
    done: int
    total: int


@dataclass(frozen=True)
class PublishedTable:
    """Rows to publish."""

    key: str
    rows: list[dict[str, Any]]
    description: str


@dataclass(frozen=True)
class PublishedLink:
    """An address to publish."""

    key: str
    url: str
    text: str


@dataclass(frozen=True)
class RunEnded:
    """The last news of a run."""

    error: RunError | KeyboardInterrupt | None = None


RunEvent: TypeAlias = StageAdvanced | PublishedTable | PublishedLink | RunEnded


class Record:
    """One run. It hands its news to `tell`, which must never wait. Prefect may set `cancelled`."""

    def __init__(self, tell: Callable[[RunEvent], None], cancelled: threading.Event) -> None:
        self._tell = tell
        self.cancelled = cancelled

    def advance(self, name: str, done: int, total: int) -> None:
        self._tell(StageAdvanced(name, done, total))

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage of one step."""
        self.advance(name, 0, 1)
        yield
        self.advance(name, 1, 1)

    def publish(self, artifact: PublishedTable | PublishedLink) -> None:
        self._tell(artifact)

    def end(self, error: BaseException | None) -> None:
        """Only an error's words are passed on, since another process may lack its class."""
        if isinstance(error, RunCancelledError):
            self._tell(RunEnded(error))
        elif isinstance(error, Exception):
            self._tell(RunEnded(RunError(str(error))))
        else:
            self._tell(RunEnded(None if error is None else KeyboardInterrupt()))
