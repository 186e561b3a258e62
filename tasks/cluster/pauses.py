"""Freeing workers that Dask has paused for good.

Near its memory limit a worker starts no task until its memory falls, which Dask brings about by spilling
results. Ours are in the store, so what an idle worker of ours holds is libraries and compiled code. That
never falls, and the tasks that were sent to it would wait for ever.
"""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from typing import Any

from pointproc._support.errors import RunError
from pointproc.tasks.cluster.asking import ask
from pointproc.tasks.cluster.dask_internals import Lifting, pause_lifter, pause_restorer, running_workers
from pointproc.tasks.plan.orders import ORDER_PREFIX

logger = logging.getLogger("pointproc")
_LOOK_AGAIN = 10.0  # seconds, after some worker was found not running
_PATIENCE = 2.0  # seconds for an answer; a worker that is dying gives none
_LIFTED = (
    "worker %s is near its memory limit with nothing running; it goes on, but may be killed, so give the "
    "workers more memory"
)
_SHARED = (
    "worker %s is paused for lack of memory, and holds data of other work; the tasks sent to it wait until "
    "that data is released"
)


class Pauses:
    """Watches one cluster's workers. `close` gives them back their own setting."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._asked: set[str] = set()
        self._said: set[str] = set()
        self._looked = -math.inf

    def lift(self) -> None:
        """To be called often. A pause is kept while a task runs, or if others' data would be put at risk."""
        if time.monotonic() - self._looked < _LOOK_AGAIN or not (stopped := self._not_running()):
            return
        self._asked |= stopped
        for worker, answer in self._run_on(stopped, pause_lifter(ORDER_PREFIX)).items():
            lifting = Lifting.of(answer)
            warning = _LIFTED if lifting.lifted else _SHARED
            if (lifting.lifted or lifting.other_data) and warning not in self._said:
                self._said.add(warning)
                logger.warning(warning, worker)
        self._looked = time.monotonic()

    def close(self) -> None:
        with contextlib.suppress(RunError):
            if self._asked and (living := self._asked & ask(self.client, self.client.nthreads).keys()):
                self._run_on(living, pause_restorer())

    def _not_running(self) -> set[str]:
        client = self.client
        workers = ask(client, client.nthreads)
        return set(workers) - ask(client, running_workers, client)

    def _run_on(self, workers: set[str], function: Callable[[Any], Any]) -> dict[str, Any]:
        """Each worker's answer, unless one of them is too slow."""
        options = {"workers": list(workers), "on_error": "ignore", "callback_timeout": _PATIENCE}
        try:
            return dict(ask(self.client, lambda: self.client.run(function, **options)))
        except RunError:
            return {}
