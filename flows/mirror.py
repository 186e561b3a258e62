"""Showing a record to Prefect: a flow whose few, coarse tasks are the stages.

Every call here may block for as long as Prefect retries, so the work never runs on these threads.
"""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable
from typing import Any

# Prefect would load its engines at first use, but two threads that import at once can trip each other.
import prefect.flow_engine
import prefect.task_engine  # noqa: F401
from prefect import artifacts, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from pointproc._types import Json
from pointproc.errors import RunError
from pointproc.flows.record import Record, Stage, Table

_UPDATE_SECONDS = 20
_DRAIN_SECONDS = 2
_ANSWER_SECONDS = 3
_MOST_ROWS = 2000
_artifacts: Any = artifacts  # its functions are both plain and async, and `_sync` says which


def in_background(work: Callable[[], object]) -> threading.Thread:
    """Start a thread that has the caller's flow and settings, and that never holds up the exit."""
    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    return thread


def using_api(url: str) -> Any:
    return temporary_settings({PREFECT_API_URL: url})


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


def _publish(table: Table) -> None:
    """Publish a table's first rows as an artifact."""
    _artifacts.create_table_artifact(
        table.rows[:_MOST_ROWS], key=table.key, description=table.description, _sync=True
    )


def _end_as(error: BaseException | None) -> None:
    """End a flow or task as the work ended: completed, failed, or crashed if it was interrupted."""
    if error is not None:
        raise RunError(str(error)) if isinstance(error, Exception) else KeyboardInterrupt


def _show_stage(stage: Stage) -> None:
    def follow() -> None:
        with contextlib.suppress(Exception):  # the flow's own state tells whether tracking held
            shown = stage.share
            artifact = _artifacts.create_progress_artifact(100 * shown, description=stage.name, _sync=True)
            while not stage.ended.wait(_UPDATE_SECONDS) or shown != stage.share:
                shown = stage.share
                _artifacts.update_progress_artifact(artifact, 100 * shown, _sync=True)
        stage.ended.wait()
        _end_as(stage.error)

    with contextlib.suppress(Exception, KeyboardInterrupt):
        task(name=stage.name, cache_policy=NO_CACHE, persist_result=False, retries=0)(follow)()


def _pass_on(record: Record) -> list[Exception]:
    """Returns the errors met in publishing, which are no failure of the work."""
    stages, errors = [], []
    while news := record.news.get():
        if isinstance(news, Stage):
            stages.append(in_background(functools.partial(_show_stage, news)))
            continue
        try:
            _publish(news)
        except Exception as error:
            errors.append(error)
    for thread in stages:
        thread.join()
    return errors


def _as_flow(record: Record) -> list[Exception]:
    passed_on: list[list[Exception]] = []

    def run(settings: Json) -> None:
        passed_on.append(_pass_on(record))
        _end_as(record.error)

    with contextlib.suppress(KeyboardInterrupt):
        options: Json = {"persist_result": False, "validate_parameters": False, "retries": 0}
        state = flow(name=record.name, **options)(run)(record.parameters, return_state=True)
        return passed_on[0] if passed_on else [RunError(state.message)]
    return []


def show(record: Record) -> None:
    """Follow a record to its end, as a flow or in the flow that is running. Raises if Prefect fails."""
    if errors := _pass_on(record) if FlowRunContext.get() else _as_flow(record):
        raise errors[0]


def drain() -> None:
    """Send Prefect's queued logs and events while there is a server, or give them up; else the exit waits for
    them.
    """
    for worker in (APILogWorker, EventsWorker):
        with contextlib.suppress(Exception):
            worker.drain_all(timeout=_DRAIN_SECONDS)
