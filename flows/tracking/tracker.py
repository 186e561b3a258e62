"""Tracking runs with Prefect, beside the work and never in its way."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from enum import Enum, auto
from pathlib import Path

from pointproc._support.threads import in_background
from pointproc._support.types import Json
from pointproc.flows.tracking.own_server import OwnServer
from pointproc.flows.tracking.record import Record, RunEvent, RunStarted
from pointproc.flows.tracking.server import QUIET

logger = logging.getLogger("pointproc")
_CATCH_UP_SECONDS = 30  # that a finished run waits for Prefect
_HURRIED_SECONDS = 2  # that an interrupted one does


class Tracked(Enum):
    """When a run is shown to Prefect."""

    NEVER = auto()
    WITH_AN_API = auto()  # only if the user has set one
    ALWAYS = auto()  # otherwise by a server of our own

    @classmethod
    def of(cls, choice: bool | None) -> "Tracked":
        return cls.WITH_AN_API if choice is None else cls.ALWAYS if choice else cls.NEVER


def _may_be_set_in_a_file() -> bool:
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    files = (os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"), "prefect.toml", ".env")
    project = Path("pyproject.toml")
    return any(map(os.path.exists, files)) or (project.is_file() and b"prefect" in project.read_bytes())


def configured_api() -> str | None:
    """The user's Prefect API, from wherever Prefect reads it. Prefect is imported only if it has to be."""
    if "prefect" not in sys.modules:
        for name, value in QUIET.items():
            os.environ.setdefault(name, value)
        if "PREFECT_API_URL" in os.environ or not _may_be_set_in_a_file():
            return os.environ.get("PREFECT_API_URL") or None
    from prefect.context import FlowRunContext
    from prefect.settings import get_current_settings

    running = FlowRunContext.get()  # perhaps on a temporary server of Prefect's own
    return str(running.client.api_url) if running else get_current_settings().api.url


class Tracker:
    """Shows runs to the user's API if one is set; or else, if they always are, to a server of our own."""

    def __init__(self, stack: contextlib.ExitStack, tracked: Tracked) -> None:
        self._stack = stack
        self._url = None if tracked is Tracked.NEVER else configured_api()
        self._may_serve = tracked is Tracked.ALWAYS and not self._url
        self._server: OwnServer | None = None
        self._threads: list[threading.Thread] = []
        self._lost: object = None

    @property
    def is_on(self) -> bool:
        return bool(self._url or self._server)

    def expect_work(self) -> None:
        """Start our server, if we are to have one. A run with nothing to do is not worth that."""
        if self._may_serve:
            self._may_serve = False
            try:
                self._server = self._stack.enter_context(contextlib.closing(OwnServer()))
            except OSError as error:
                self._lost = error

    @contextlib.contextmanager
    def flow(self, name: str, parameters: Json) -> Iterator[Record]:
        """Whatever is noted in the record is shown as one flow run."""
        cancelled = threading.Event()
        record = Record(self._begin(RunStarted(name, parameters), cancelled), cancelled)
        try:
            yield record
        except BaseException as error:
            record.end(error)
            raise
        record.end(None)

    def _begin(self, beginning: RunStarted, cancelled: threading.Event) -> Callable[[RunEvent], None]:
        if self._server:
            return self._server.begin(beginning, cancelled)
        if not self._url:
            return lambda news: None
        from pointproc.flows.tracking import mirror

        shown = mirror.Mirror(beginning, cancelled.set)

        def show() -> None:
            try:
                shown.show()
            except Exception as error:
                self._lost = error

        self._threads.append(in_background(show))
        return shown.tell

    def _trouble(self) -> object:
        from pointproc.flows.tracking import mirror

        found: list[object] = ["it does not answer"]
        in_background(lambda: found.append(mirror.api_trouble())).join(5)
        return found[-1]

    def _await_threads(self, seconds: float) -> None:
        """Wait for Prefect to catch up, but only while it answers."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(min(seconds, 2))
            while thread.is_alive() and not self._lost:
                self._lost = "it is too slow" if time.monotonic() > deadline else self._trouble()
                thread.join(0 if self._lost else 2)

    def finish(self, interrupted: bool) -> None:
        """Let the last news reach Prefect, and say so if it did not."""
        seconds = _HURRIED_SECONDS if interrupted else _CATCH_UP_SECONDS
        if self._server:
            self._lost = self._server.finish(seconds, await_start=not interrupted)
        elif self._threads:
            from pointproc.flows.tracking import mirror

            self._await_threads(seconds)
            if self._lost:
                in_background(mirror.drain).join()
        if self._lost and not interrupted:
            api = f"the Prefect API at {self._url}" if self._url else "our Prefect server"
            logger.warning("tracking was lost, but the work went on: cannot reach %s (%s)", api, self._lost)


@contextlib.contextmanager
def tracking(tracked: Tracked = Tracked.WITH_AN_API) -> Iterator[Tracker]:
    """A tracker, which at the end lets Prefect catch up and stops any server of our own."""
    with contextlib.ExitStack() as stack:
        tracker = Tracker(stack, tracked)
        interrupted = False
        try:
            yield tracker
        except BaseException as error:
            interrupted = not isinstance(error, Exception)
            raise
        finally:
            tracker.finish(interrupted)
