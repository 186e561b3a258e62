"""Stopping a run whose workers have too little memory to begin.

Dask kills a worker at its limit and starts another, which loads the same libraries and meets the same end.
"""

from typing import Any

from pointproc._support.errors import RunError
from pointproc.tasks.cluster.asking import ask

_TIGHT_BYTES = 500e6  # the libraries and the compiler alone take up to about 400 MB
_MOST_DEATHS = 3


class Starvation:
    """Counts the deaths of workers with a tight memory limit, until some task is done."""

    def __init__(self) -> None:
        self._limits: dict[str, int] = {}  # of the workers that have a tight one
        self._ruled_out = False

    def rule_out(self) -> None:
        """A task has been done, so the workers can begin."""
        self._ruled_out = True

    def check(self, client: Any) -> None:
        if self._ruled_out:
            return
        for address, worker in ask(client, client.scheduler_info).get("workers", {}).items():
            if 0 < (worker["memory_limit"] or 0) < _TIGHT_BYTES:
                self._limits[address] = worker["memory_limit"]
        if self._limits and len(dead := self._limits.keys() - ask(client, client.nthreads)) >= _MOST_DEATHS:
            limit = max(self._limits[address] for address in dead)
            raise RunError(
                f"{len(dead)} workers died before any task was done, with a memory limit of "
                f"{limit / 1e6:.0f} MB each; give each worker process 1 GB or more"
            )
