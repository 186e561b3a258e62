"""Passing a deployed run's notes and warnings to its log in Prefect, since nobody watches its console."""

import contextlib
import logging
from collections.abc import Iterator

from prefect import get_run_logger
from prefect.runtime import deployment


class _ToPrefect(logging.Handler):
    """It may be called from any thread, and never waits: Prefect sends its logs in the background."""

    def __init__(self) -> None:
        super().__init__()
        self._log = get_run_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._log.log(record.levelno, "%s", record.getMessage())


@contextlib.contextmanager
def notes_in_prefect() -> Iterator[None]:
    """A flow that a user's program calls leaves that program's logging alone."""
    if not deployment.id:
        yield
        return
    logger = logging.getLogger("pointproc")
    handler = _ToPrefect()
    level = logger.level
    propagates = logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
