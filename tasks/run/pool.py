"""Where tasks run: in this process while the work is too small to repay a cluster, and otherwise on Dask."""

import asyncio
import contextlib
import logging
import math
import pickle
import queue
import time
import warnings
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from pointproc._support.errors import RunError
from pointproc.storage.folders.files import Folder
from pointproc.study.definition import Study
from pointproc.study.own_code import own_paths
from pointproc.tasks.cluster.compute import Compute, Connection
from pointproc.tasks.cluster.remote import ask, check_workers, task_function
from pointproc.tasks.cluster.signals import raise_if_signalled
from pointproc.tasks.cluster.starvation import Starvation
from pointproc.tasks.plan.orders import Order
from pointproc.tasks.run.worker import TaskResult, carry_out, one_thread

logger = logging.getLogger("pointproc")
_SMALL_SECONDS = 3.0  # by the rough costs; about what it takes to start workers
_MISJUDGED_SECONDS = 10.0  # spent here, and as much still to come, before they are started after all
_FETCH_SECONDS = 10.0
_LOOK_AGAIN = 2.0  # seconds between counts of the workers


class Demand(NamedTuple):
    """The `seconds` of work that are left on one core, and how many `tasks` could run at once."""

    seconds: float
    tasks: int


class _NotYetError(Exception):
    """A finished task's result cannot be had for now."""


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
        self._sent: dict[str, Any] = {}  # a Dask future, or a result
        self._finished: queue.SimpleQueue[str] = queue.SimpleQueue()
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

    def submit(self, order: Order) -> None:
        if self._connection is None:
            self._sent[order.name] = self._run_here(order)
            self._finished.put(order.name)
            return
        client = self._connection.client
        future = ask(client, lambda: client.submit(task_function(), pickle.dumps(order), key=order.name))
        self._sent[order.name] = future
        self._watch(order.name, future)

    def _watch(self, name: str, future: Any) -> None:
        finished = self._finished  # that of this store, even if the task outlasts it
        future.add_done_callback(lambda _: finished.put(name))

    def _run_here(self, order: Order) -> TaskResult:
        start = time.monotonic()
        with (
            one_thread(),
            warnings.catch_warnings(action="ignore"),
        ):  # as on a worker, whatever the caller set
            result = carry_out(order)
        self._seconds_here += time.monotonic() - start
        return result

    def next_finished(self, timeout: float) -> tuple[str, TaskResult | None] | None:
        """An order that has ended, if one does within that many seconds: its name, and what it stored.

        That is None if every worker that ran it died. Any other error is raised.
        """
        try:
            name = self._finished.get(timeout=timeout)
        except queue.Empty:
            return None
        sent = self._sent[name]
        try:
            result = sent if isinstance(sent, TaskResult) else _fetch(sent)
        except _NotYetError:  # its worker died with the result, and Dask will run it again
            self._watch(name, sent)
            return None
        del self._sent[name]
        if result:
            self._starvation.rule_out()
        return name, result

    def recall(self) -> None:
        """Give up whatever is still out."""
        for sent in self._sent.values():
            if not isinstance(sent, TaskResult):
                sent.release()
        self._sent = {}
        self._finished = queue.SimpleQueue()


def _fetch(future: Any) -> TaskResult | None:
    """It does not wait long for a worker, since the cluster would go untended meanwhile."""
    from distributed import KilledWorker

    async def gather() -> bytes | BaseException:
        try:
            return await asyncio.wait_for(future.client.gather(future, asynchronous=True), _FETCH_SECONDS)
        except (Exception, CancelledError) as error:  # kept apart from those of a lost scheduler
            return error

    found = ask(future.client, future.client.sync, gather)
    if isinstance(found, bytes):
        return pickle.loads(found)
    if isinstance(found, KilledWorker):
        return None
    if future.status == "error" and not isinstance(found, ImportError):
        raise found
    ask(future.client, future.client.nthreads)  # raises if it is the scheduler that has gone
    if isinstance(found, TimeoutError):
        raise _NotYetError
    raise RunError(f"a worker could not run a task: {found}")
