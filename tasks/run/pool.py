"""Where tasks run: in this process while the work is too small to repay a cluster, and otherwise on Dask."""

import contextlib
import logging
import math
import pickle
import queue
import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from pointproc._support.errors import RunError
from pointproc.storage.folders.files import Folder
from pointproc.study.definition import Study
from pointproc.study.own_code import own_paths
from pointproc.tasks.cluster.asking import ask
from pointproc.tasks.cluster.compute import Compute, Connection
from pointproc.tasks.cluster.remote import check_workers, task_function
from pointproc.tasks.cluster.signals import raise_if_signalled
from pointproc.tasks.cluster.starvation import Starvation
from pointproc.tasks.plan.orders import Order
from pointproc.tasks.run.fetching import Fetched, fetch_when_done
from pointproc.tasks.run.worker import TaskResult, carry_out, one_thread

logger = logging.getLogger("pointproc")
_SMALL_SECONDS = 3.0  # by the rough costs; about what it takes to start workers
_MISJUDGED_SECONDS = 10.0  # spent here, and as much still to come, before they are started after all
_LOOK_AGAIN = 2.0  # seconds between counts of the workers


class Demand(NamedTuple):
    """The `seconds` of work that are left on one core, and how many `tasks` could run at once."""

    seconds: float
    tasks: int


class Pool:
    """Serves one store after another. A cluster is started when it is first needed, and then kept.

    Attributes:
        more_to_come: Whether other work may follow what is in hand, so that a cluster should not shrink.
    """

    def __init__(self, compute: Compute, stack: contextlib.ExitStack) -> None:
        self.compute = compute
        self._stack = stack
        self.more_to_come = False
        self._connection: Connection | None = None
        self._unchecked: tuple[Folder, Study] | None = None
        self._done_here: dict[str, TaskResult] = {}
        self._futures: dict[str, Any] = {}
        self._fetched: queue.SimpleQueue[Fetched] = queue.SimpleQueue()
        self._slots = 0
        self._counted = -math.inf
        self._seconds_here = 0.0
        self._starvation = Starvation()

    @property
    def is_cluster(self) -> bool:
        return self._connection is not None

    def prepare(self, folder: Folder, study: Study, demand: Demand) -> None:
        """Get ready for a store's work. A user's own code, which may be slow or crash,
        never runs here.
        """
        self._unchecked = folder, study
        if self.compute.is_elsewhere or own_paths(study) or demand.seconds > _SMALL_SECONDS:
            self._tend(self._connect(), demand)

    def _connect(self) -> Connection:
        if self._connection is None:
            self._connection = self._stack.enter_context(self.compute.connect())
        return self._connection

    def _tend(self, connection: Connection, demand: Demand) -> None:
        self._starvation.check(connection.client)
        connection.resize(None if self.more_to_come else demand.tasks)
        connection.pauses.lift()

    def slots(self, demand: Demand) -> int:
        """How many tasks run at once, as soon as that is not zero."""
        if min(self._seconds_here, demand.seconds) > _MISJUDGED_SECONDS:
            self._connect()
        if self._connection is None:
            return 1
        if time.monotonic() - self._counted > _LOOK_AGAIN:
            self._slots = self._await_workers(self._connection, demand)
            self._counted = time.monotonic()
        if self._unchecked:
            check_workers(self._connection.client, *self._unchecked)
            self._unchecked = None
        return self._slots

    def _await_workers(self, connection: Connection, demand: Demand) -> int:
        client = connection.client
        wait = self.compute.wait
        deadline = time.monotonic() + wait
        told = False
        while True:
            raise_if_signalled()
            self._tend(connection, demand)
            if slots := sum(ask(client, client.nthreads).values()):
                return int(slots)
            if time.monotonic() > deadline:
                raise RunError(f"the cluster had no worker for {wait:g} s; --wait sets how long to wait")
            if not told:
                logger.warning("waiting for the cluster to have a worker")
                told = True
            time.sleep(0.5)

    def submit(self, orders: Sequence[Order]) -> None:
        """Send them in one message: one each would take a big cluster seconds to fill."""
        if self._connection is None:
            self._done_here |= {order.name: self._run_here(order) for order in orders}
            return
        client = self._connection.client
        names = [order.name for order in orders]
        pickled = [pickle.dumps(order) for order in orders]
        for future in ask(client, lambda: client.map(task_function(), pickled, key=names)):
            self._futures[future.key] = future
            fetch_when_done(future, self._fetched.put)

    def _run_here(self, order: Order) -> TaskResult:
        start = time.monotonic()
        with (
            one_thread(),
            warnings.catch_warnings(action="ignore"),
        ):  # as on a worker, whatever the caller set
            result = carry_out(order)
        self._seconds_here += time.monotonic() - start
        return result

    def finished(self, timeout: float) -> dict[str, TaskResult | None]:
        """What the orders that have ended stored, by name. It waits so many seconds for the first.

        That is None if every worker that ran an order died. Any other error is raised.
        """
        results: dict[str, TaskResult | None] = dict(self._done_here)
        self._done_here.clear()
        for fetched in self._arrivals(0 if results else timeout):
            results[fetched.future.key] = fetched.result()
            self._futures.pop(fetched.future.key).release()
        if any(results.values()):
            self._starvation.rule_out()
        return results

    def _arrivals(self, timeout: float) -> list[Fetched]:
        arrivals = []
        with contextlib.suppress(queue.Empty):
            arrivals.append(self._fetched.get(timeout=timeout))
            while True:
                arrivals.append(self._fetched.get_nowait())
        return arrivals

    def recall(self) -> None:
        """Give up whatever is still out."""
        for future in self._futures.values():
            future.release()
        self._futures = {}
        self._done_here = {}
        self._fetched = queue.SimpleQueue()  # those tasks will answer into the old one
