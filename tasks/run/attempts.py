"""Calling a method, and counting how often it gives up or warns."""

import contextlib
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from pointproc._support.errors import InputError, RunError
from pointproc._support.loading import is_import_path
from pointproc._support.types import Entry
from pointproc.inference.swept.base import NoAnswerError
from pointproc.storage.results.setbacks import Call, Setback
from pointproc.storage.store.units import DamagedError
from pointproc.study.methods import ResolvedMethod

T = TypeVar("T")
# These depend on the machine and not on the pattern, so they are never a method's outcome.
_OF_THE_MACHINE = (MemoryError, OSError, ImportError, DamagedError)
# These are about the code, and may come only on a worker's first call.
_NOT_ABOUT_DATA = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ImportWarning,
    ResourceWarning,
)
_MOST_MESSAGES = 6  # in one entry
_MOST_LETTERS = 200  # of one


class _WarningRouter:
    """Sends each warning to the thread that listens for it. Python's filters are for the whole process."""

    def __init__(self) -> None:
        self._heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)
        self._lock = threading.Lock()
        self._listeners = 0
        self._installed = contextlib.ExitStack()

    def _show(self, message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        heard = self._heard.get()
        if heard is not None and not issubclass(category, _NOT_ABOUT_DATA):
            heard.append(str(message))

    @contextlib.contextmanager
    def listening(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._listeners:
                self._installed.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = self._show
            self._listeners += 1
        heard: list[str] = []
        token = self._heard.set(heard)
        try:
            yield heard
        finally:
            self._heard.reset(token)
            with self._lock:
                self._listeners -= 1
                if not self._listeners:
                    self._installed.close()


_router = _WarningRouter()


class Attempts:
    """The record of one method on one replication, for each of so many `groups` of patterns."""

    def __init__(self, method: ResolvedMethod, groups: int = 1) -> None:
        self._may_give_up = method.may_give_up
        self._listens = is_import_path(method.type)
        self._calls = np.zeros((groups, len(Call)), dtype=np.int64)
        self._messages = Counter[str]()

    def _note(self, setback: Setback, text: str, count: int) -> None:
        self._messages[f"{setback}: {' '.join(text.split())[:_MOST_LETTERS].rstrip('.')}"] += count

    def give_up(self, reason: str, group: int = 0, count: int = 1) -> None:
        """Count as given up so many calls that `expect` has counted."""
        if count:
            self._calls[group, Call.GAVE_UP] += count
            self._note(Setback.GAVE_UP, reason, count)

    def expect(self, count: int, group: int = 0) -> None:
        """Say on how many patterns, or replications, the method is tried."""
        self._calls[group, Call.TRIED] += count

    def call(self, work: Callable[[], T], group: int = 0, count: int = 1) -> tuple[T] | None:
        """What `work` returns, in a tuple; or None if it gave up, on so many patterns."""
        with contextlib.ExitStack() as stack:
            heard = stack.enter_context(_router.listening()) if self._listens else []
            try:
                returned: tuple[T] | None = (work(),)
            except Exception as error:
                is_outcome = self._may_give_up and not isinstance(error, _OF_THE_MACHINE)
                if not (is_outcome or isinstance(error, NoAnswerError)):
                    raise
                is_ours = isinstance(error, NoAnswerError | InputError | RunError)
                self.give_up(str(error) if is_ours else f"{type(error).__name__}: {error}", group, count)
                returned = None
        if heard:
            self._calls[group, Call.WARNED] += count
            for text in dict.fromkeys(heard):
                self._note(Setback.WARNED, text, count)
        return returned

    @property
    def is_clean(self) -> bool:
        return not self._messages

    def entry(self) -> Entry:
        """The arrays that a store keeps of it."""
        entry = {"calls": self._calls[None]}
        if self._messages:
            texts, counts = zip(*self._messages.most_common(_MOST_MESSAGES), strict=True)
            entry |= {"messages": np.array(texts), "message_counts": np.array(counts)}
        return entry
