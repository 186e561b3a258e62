"""What has happened in a run, noted at no cost to the work, for a tracker to pass on when it can."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from pointproc._types import Json


@dataclass
class Stage:
    """A step of a run, the `share` of it that is done, and the `error` that ended it, if one did."""

    name: str
    share: float = 0.0
    error: BaseException | None = None
    ended: threading.Event = field(default_factory=threading.Event)


@dataclass(frozen=True)
class Table:
    """Rows to publish."""

    key: str
    rows: list[Json]
    description: str


class Record:
    """One run. Its `news` ends with None, and then `error` is what ended it, if anything did."""

    def __init__(self, name: str, parameters: Json) -> None:
        self.name, self.parameters = name, parameters
        self.news: queue.SimpleQueue[Stage | Table | None] = queue.SimpleQueue()
        self.error: BaseException | None = None
        self._open: dict[str, Stage] = {}

    def advance(self, name: str, done: int, total: int) -> None:
        """Note a stage's progress. Stages may overlap."""
        if name not in self._open:
            self._open[name] = Stage(name)
            self.news.put(self._open[name])
        self._open[name].share = done / total
        if done == total:
            self._open.pop(name).ended.set()

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage of one step."""
        self.advance(name, 0, 1)
        yield
        self.advance(name, 1, 1)

    def publish(self, table: Table) -> None:
        self.news.put(table)

    def end(self, error: BaseException | None) -> None:
        self.error = error
        for stage in self._open.values():
            stage.error = error
            stage.ended.set()
        self.news.put(None)
