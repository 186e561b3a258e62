"""Fetching the results of Dask tasks in the background, so that a lost worker holds up no other."""

import asyncio
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from pointproc._support.errors import RunError
from pointproc.tasks.cluster.asking import ask
from pointproc.tasks.run.worker import TaskResult


class Fetched(NamedTuple):
    """A task's Dask `future`, and its `answer`: a pickled result, or what went wrong."""

    future: Any
    answer: bytes | BaseException

    def result(self) -> TaskResult | None:
        """None if every worker that ran the task died. Any other error is raised."""
        from distributed import KilledWorker

        if isinstance(self.answer, bytes):
            return pickle.loads(self.answer)
        if isinstance(self.answer, KilledWorker):
            return None
        if self.future.status == "error" and not isinstance(self.answer, ImportError):
            raise self.answer
        client = self.future.client
        ask(client, client.nthreads)  # raises if it is the scheduler that has gone
        raise RunError(f"a worker could not run a task: {self.answer}; finished work is kept")


def fetch_when_done(future: Any, deliver: Callable[[Fetched], None]) -> None:
    """Dask joins the requests that are made at once, and runs a task again if its result is lost."""

    async def fetch() -> None:
        try:
            answer = await future.client.gather(future, asynchronous=True)
        except (Exception, CancelledError, asyncio.CancelledError) as error:
            answer = error
        deliver(Fetched(future, answer))

    future.client.loop.add_callback(fetch)
