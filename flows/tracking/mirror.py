"""Showing a run's news to Prefect: a flow whose few, coarse tasks are the stages.

Every call here may block for as long as Prefect retries, so the work never runs on these threads.
"""

import asyncio
import contextlib
import copy
import inspect
import queue
import threading
import time
from collections.abc import Callable
from typing import Any
from uuid import UUID

# Prefect would load its engines at first use, but two threads that import at once can trip each other.
import prefect.flow_engine
import prefect.task_engine  # noqa: F401
from prefect import artifacts, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import TERMINAL_STATES, State
from prefect.context import FlowRunContext, TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import ObjectNotFound
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Cancelled

from pointproc._support.errors import RunCancelledError, RunError
from pointproc._support.threads import in_background
from pointproc.flows.tracking.record import (
    PublishedLink,
    PublishedTable,
    RunEnded,
    RunEvent,
    RunStarted,
    StageAdvanced,
)

_UPDATE_SECONDS = 20
_DRAIN_SECONDS = 2
_ANSWER_SECONDS = 3
_RECORD_SECONDS = 5
_MOST_ROWS = 2000
_HEED_SECONDS = 2  # between looks at whether the run has been cancelled
_DONE = "%s: %d of %d done"


def api_trouble() -> Exception | None:
    """What keeps the API from answering promptly, if anything does."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": _ANSWER_SECONDS}) as client,
        ):
            return client.api_healthcheck()
    except Exception as error:  # such as a proxy that it has no driver for
        return error


def _result(call: Any) -> Any:
    """Within a user's async flow Prefect's functions give coroutines, even on these threads."""
    return asyncio.run(call) if inspect.iscoroutine(call) else call


def _is_cancelled() -> bool:
    """Whether the flow that is running is, as far as Prefect can be asked."""
    running = FlowRunContext.get()
    if running and running.flow_run:
        with contextlib.suppress(Exception), get_client(sync_client=True) as client:
            state = client.read_flow_run(running.flow_run.id).state
            return bool(state and (state.is_cancelling() or state.is_cancelled()))
    return False


def _end_as(ending: RunEnded) -> State | None:
    """End a flow or task as the work ended: completed, cancelled, failed, or crashed if interrupted."""
    if isinstance(ending.error, RunCancelledError):
        return Cancelled(message=str(ending.error))
    if ending.error is not None:
        raise copy.copy(ending.error)  # several threads raise it
    return None


class _Stage:
    """A step of a run, shown as a task from a `thread` of its own."""

    def __init__(self, first: StageAdvanced) -> None:
        self.name = first.stage
        self.latest = first
        self.task_run: UUID | None = None
        self._ending = RunEnded()
        self._ended = threading.Event()
        self.thread = in_background(self._show)

    def end(self, ending: RunEnded) -> None:
        self._ending = ending
        self._ended.set()

    def _show(self) -> None:
        def follow() -> State | None:
            running = TaskRunContext.get()
            self.task_run = running.task_run.id if running else None
            with contextlib.suppress(Exception):  # the flow's own state tells whether tracking held
                self._show_progress()
            self._ended.wait()
            return _end_as(self._ending)

        with contextlib.suppress(Exception, KeyboardInterrupt):
            task(name=self.name, cache_policy=NO_CACHE, persist_result=False, retries=0)(follow)()

    def _show_progress(self) -> None:
        log = get_run_logger()
        shown = self.latest
        log.info(_DONE, self.name, shown.done, shown.total)
        artifact = _result(
            artifacts.create_progress_artifact(100 * shown.done / shown.total, description=self.name)
        )
        while not self._ended.wait(_UPDATE_SECONDS) or shown != self.latest:
            if shown != self.latest:
                shown = self.latest
                log.info(_DONE, self.name, shown.done, shown.total)
                _result(artifacts.update_progress_artifact(artifact, 100 * shown.done / shown.total))


class Mirror:
    """Shows one run, and calls `cancel` if that is cancelled in Prefect."""

    def __init__(self, beginning: RunStarted, cancel: Callable[[], object]) -> None:
        self._beginning = beginning
        self._cancel = cancel
        self._is_over = threading.Event()
        self._news: queue.SimpleQueue[RunEvent] = queue.SimpleQueue()
        self._stages: list[_Stage] = []
        self._followed_to_end = False
        self._errors: list[Exception] = []  # met in publishing, and no failure of the work

    def tell(self, news: RunEvent) -> None:
        """This alone never waits."""
        self._news.put(news)

    def show(self) -> None:
        """Follow the run to its end, as a flow or in the flow that is running. Raises if Prefect fails."""
        if FlowRunContext.get():
            self._pass_on()
        else:
            self._as_flow()
        if self._errors:
            raise self._errors[0]

    def _as_flow(self) -> None:
        def run(settings: dict[str, Any]) -> State | None:
            return _end_as(self._pass_on())

        as_flow = flow(name=self._beginning.name, persist_result=False, validate_parameters=False, retries=0)
        with contextlib.suppress(KeyboardInterrupt):
            state = as_flow(run)(self._beginning.parameters, return_state=True)
            if not self._followed_to_end:
                raise RunError(state.message)

    def _pass_on(self) -> RunEnded:
        in_background(self._heed_cancelling)
        self._name_after_study()
        going: dict[str, _Stage] = {}
        while not isinstance(news := self._news.get(), RunEnded):
            if isinstance(news, PublishedTable | PublishedLink):
                self._publish(news)
                continue
            if news.stage not in going:
                going[news.stage] = _Stage(news)
                self._stages.append(going[news.stage])
            going[news.stage].latest = news
            if news.done == news.total:
                going.pop(news.stage).end(RunEnded())
        self._is_over.set()
        if not isinstance(news.error, RunCancelledError) and _is_cancelled():
            # Prefect lets such a run end in no other way. Its worker's signal can also come before our look.
            news = RunEnded(RunCancelledError("the run was cancelled in Prefect; finished work is kept"))
        for stage in going.values():
            stage.end(news)
        for stage in self._stages:
            stage.thread.join()
        self._followed_to_end = True
        return news

    def _name_after_study(self) -> None:
        """Only a flow of ours is renamed and tagged, and not a user's that calls us."""
        running = FlowRunContext.get()
        study = self._beginning.parameters.get("study")
        if (
            study
            and running
            and running.flow
            and running.flow_run
            and running.flow.name.startswith("pointproc-")
        ):
            run = running.flow_run
            with contextlib.suppress(Exception), get_client(sync_client=True) as client:
                client.update_flow_run(run.id, name=f"{study}-{run.id.hex[:6]}", tags=[*run.tags, study])

    def _heed_cancelling(self) -> None:
        while not self._is_over.wait(_HEED_SECONDS):
            if _is_cancelled():
                self._cancel()
                return

    def _publish(self, news: PublishedTable | PublishedLink) -> None:
        """As an artifact; of a table, the first rows."""
        try:
            if isinstance(news, PublishedLink):
                _result(artifacts.create_link_artifact(news.url, news.text, key=news.key))
            else:
                _result(
                    artifacts.create_table_artifact(
                        news.rows[:_MOST_ROWS], key=news.key, description=news.description
                    )
                )
        except Exception as error:
            self._errors.append(error)

    def await_recorded(self) -> None:
        """A server learns of tasks from events, a little later. If it stops first, they run for ever."""
        deadline = time.monotonic() + _RECORD_SECONDS
        with get_client(sync_client=True) as client:

            def has_ended(task_run: UUID) -> bool:
                with contextlib.suppress(ObjectNotFound):
                    return client.read_task_run(task_run).state_type in TERMINAL_STATES
                return False

            for task_run in filter(None, (stage.task_run for stage in self._stages)):
                while not has_ended(task_run) and time.monotonic() < deadline:
                    time.sleep(0.1)


def drain() -> None:
    """Send Prefect's queued logs and events while there is a server, or give them up; else the exit waits for
    them.
    """
    for worker in (APILogWorker, EventsWorker):
        with contextlib.suppress(Exception):
            worker.drain_all(timeout=_DRAIN_SECONDS)
