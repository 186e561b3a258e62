"""What happens in a run, noted at no cost to the work, for a tracker to pass on when it can.

Our own server loads this, so it does without `Json`, whose module would bring in NumPy.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from pointproc._support.errors import RunError


@dataclass(frozen=True)
class RunStarted:
    """The first news of a run."""

    name: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class StageAdvanced:
    """The `share` of a stage that is done. Stages may overlap."""

    stage: str
    share: float


@dataclass(frozen=True)
class PublishedTable:
    """Rows to publish."""

    key: str
    rows: list[dict[str, Any]]
    description: str


@dataclass(frozen=True)
class RunEnded:
    """The last news of a run."""

    error: RunError | KeyboardInterrupt | None = None


RunEvent: TypeAlias = StageAdvanced | PublishedTable | RunEnded


class Record:
    """One run. It hands its news to `tell`, which must never wait."""

    def __init__(self, tell: Callable[[RunEvent], None]) -> None:
        self._tell = tell

    def advance(self, name: str, done: int, total: int) -> None:
        self._tell(StageAdvanced(name, done / total))

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage of one step."""
        self.advance(name, 0, 1)
        yield
        self.advance(name, 1, 1)

    def publish(self, table: PublishedTable) -> None:
        self._tell(table)

    def end(self, error: BaseException | None) -> None:
        """Only an error's words are passed on, since another process may lack its class."""
        if isinstance(error, Exception):
            self._tell(RunEnded(RunError(str(error))))
        else:
            self._tell(RunEnded(None if error is None else KeyboardInterrupt()))
