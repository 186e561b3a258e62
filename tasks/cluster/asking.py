"""Questions to the Dask scheduler. Its client would wait for ever, in silence, for one that has frozen."""

import contextlib
import logging
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from pointproc._support.errors import ConnectionLostError
from pointproc._support.threads import in_background
from pointproc.tasks.cluster.signals import raise_if_signalled

logger = logging.getLogger("pointproc")
# Looks are counted, and not seconds, so that a laptop's sleep is not held against the scheduler.
_LOOK_SECONDS = 1.0
_QUIET_LOOKS = 30
_MOST_LOOKS = 300  # as long as Dask waits for a silent worker
_unanswered: weakref.WeakKeyDictionary[Any, threading.Thread] = weakref.WeakKeyDictionary()  # by client


def ask(client: Any, question: Callable[..., Any], *arguments: Any) -> Any:
    """Put a question to the scheduler, turning its loss into a RunError. The wait can be cancelled."""
    earlier = _unanswered.get(client)
    if client.status == "running" and not (earlier and earlier.is_alive()):
        with contextlib.suppress(OSError, TimeoutError, AttributeError):
            return _awaited(client, lambda: question(*arguments))
    raise ConnectionLostError(
        "lost the connection to the Dask scheduler; finished work is kept for the next run"
    )


def _awaited(client: Any, question: Callable[[], Any]) -> Any:
    answer: Future[Any] = Future()

    def put() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    thread = in_background(put)
    for look in range(1, _MOST_LOOKS + 1):
        thread.join(_LOOK_SECONDS)
        if answer.done():
            _unanswered.pop(client, None)
            return answer.result()
        _unanswered[client] = thread  # so that clearing up, if we stop here, does not wait in turn
        raise_if_signalled()
        if look == _QUIET_LOOKS:
            logger.warning("waiting for the Dask scheduler, which has not answered for %d s", look)
    raise TimeoutError
