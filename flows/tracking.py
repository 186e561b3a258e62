"""Showing a run to Prefect: a flow whose few, coarse tasks are the stages."""

import contextlib
import logging
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pointproc._types import Json
from pointproc.errors import RunError
from pointproc.flows.server import QUIET, own_server

T = TypeVar("T")
logger = logging.getLogger("pointproc")
_UPDATE_SECONDS = 5
_DRAIN_SECONDS = 3


def configured_api() -> str | None:
    """The user's Prefect API, from the environment or a profile. Prefect is imported only if it has to be."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    files = (os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"), "prefect.toml", ".env")
    if "prefect" not in sys.modules:
        for name, value in QUIET.items():
            os.environ.setdefault(name, value)
        if "PREFECT_API_URL" in os.environ or not any(map(os.path.exists, files)):
            return os.environ.get("PREFECT_API_URL") or None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextlib.contextmanager
def tracking_api(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Make Prefect talk to the user's API, or else to our own server, which starts while `meanwhile` runs."""
    if url := configured_api():
        from prefect.client.orchestration import get_client

        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise RunError(
                    f"cannot reach the Prefect API at {url} ({error}); start it, or unset PREFECT_API_URL"
                )
        yield
        return
    with own_server() as ready:
        meanwhile()
        from prefect import flow  # noqa: F401  (slow, so it is loaded while the server starts)
        from prefect.settings import PREFECT_API_URL, temporary_settings

        with temporary_settings({PREFECT_API_URL: ready()}):
            try:
                yield
            finally:
                _drain()


def _drain() -> None:
    """Send Prefect's queued logs and events while there is still a server to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        with contextlib.suppress(Exception):
            worker.drain_all(timeout=_DRAIN_SECONDS)


def in_flow(name: str, parameters: Json, body: Callable[[], T]) -> T:
    """Run `body` as a flow, or in the flow that is running already."""
    from prefect import flow
    from prefect.context import FlowRunContext

    if FlowRunContext.get():
        return body()
    outcome: list[T] = []  # kept from Prefect, which would walk through it

    def run(settings: Json) -> None:
        outcome.append(body())

    flow(name=name, persist_result=False, validate_parameters=False)(run)(parameters)
    return outcome[0]


def tracked_stage(name: str, step: Callable[[], T]) -> T:
    """Run a stage as a Prefect task in the flow's own process."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    outcome: list[T] = []
    task(name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)(lambda: outcome.append(step()))()
    return outcome[0]


@contextlib.contextmanager
def _optional() -> Iterator[None]:
    """An artifact that cannot be published must not stop the work."""
    try:
        yield
    except Exception as error:
        logger.warning("could not publish to Prefect: %s", error)


class ProgressArtifacts:
    """Keeps a progress artifact for each stage."""

    def __init__(self) -> None:
        self._artifact: uuid.UUID | None = None
        self._updated = 0.0

    def __call__(self, event: Any) -> None:
        from prefect import artifacts

        api: Any = artifacts  # its functions are typed as both plain and async
        with _optional():
            if not event.done:
                self._artifact = api.create_progress_artifact(0.0, description=event.stage)
            elif self._artifact and (
                event.done == event.total or time.monotonic() - self._updated > _UPDATE_SECONDS
            ):
                api.update_progress_artifact(self._artifact, 100 * event.done / event.total)
                self._updated = time.monotonic()


def publish_table(key: str, rows: list[Json], description: str) -> None:
    """Publish the first rows of a table as an artifact."""
    from prefect.artifacts import create_table_artifact

    with _optional():
        create_table_artifact(rows[:2000], key=key, description=description)
