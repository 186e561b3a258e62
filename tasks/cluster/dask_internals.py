"""Every use of Dask's internals, which any release of it may change. Each is checked for before it is used.

Dask has no public way to replace one job of a queue, to lift a worker's pause, or to stop its profiler.
What is sent to workers is made inside a function, to be pickled by value as in `remote`.
"""

import contextlib
import math
import operator
from collections.abc import Callable, Iterable
from importlib import metadata
from typing import Any, NamedTuple

from pointproc._support.errors import RunError

_OF_QUEUE = (
    "_correct_state",
    "_created",
    "_dummy_job.submit_command",
    "_dummy_job.worker_process_threads",
    "_dummy_job.worker_processes",
    "_i",
    "_lock",
    "new_worker_spec",
    "scheduler.workers",
    "worker_spec",
    "workers",
)
_OF_WORKER = ("data", "memory_manager.memory_pause_fraction", "state.all_running_tasks", "status.name")
_OF_SCHEDULER = ("get_ncores_running",)


def _changed(purpose: str, missing: Iterable[str], versions: str) -> RunError:
    return RunError(
        f"to {purpose}, pointproc needs {', '.join(missing)} of Dask's internals, which {versions} lacks; "
        "upgrade pointproc, or install the Dask that its constraints.txt names"
    )


def _require(owner: Any, paths: Iterable[str], purpose: str, *packages: str) -> None:
    missing = []
    for path in paths:
        try:
            operator.attrgetter(path)(owner)
        except AttributeError:
            missing.append(path)
    if missing:
        versions = " with ".join(f"{name} {metadata.version(name)}" for name in ("distributed", *packages))
        raise _changed(purpose, missing, versions)


class JobQueue:
    """A dask-jobqueue cluster, whose jobs can be submitted and cancelled one by one.

    Attributes:
        processes, threads: The workers of one job, and the threads of each.
        submit_command: Such as ``sbatch``.
    """

    def __init__(self, cluster: Any) -> None:
        _require(cluster, _OF_QUEUE, "tend a job queue", "dask-jobqueue")
        self._cluster = cluster
        example = cluster._dummy_job
        self.processes: int = example.worker_processes
        self.threads: int = max(1, example.worker_process_threads)
        self.submit_command: str = example.submit_command

    def wanted(self) -> list[str]:
        """The names of the jobs that the cluster means to have."""
        return list(self._cluster.worker_spec)

    def submitted(self) -> dict[str, str]:
        """The queue's id for each job, by its name."""
        return {name: str(job.job_id) for name, job in list(self._cluster.workers.items())}

    def workers(self) -> dict[str, bool]:
        """Whether each worker has a task, by its name."""
        return {str(w.name): bool(w.processing) for w in list(self._cluster.scheduler.workers.values())}

    def resize(self, count: int, without: set[str]) -> None:
        """Cancel some jobs, and submit as many as it takes to have `count`."""
        cluster = self._cluster

        async def change() -> None:
            for name in without:
                cluster.worker_spec.pop(name, None)
            while len(cluster.worker_spec) < count:
                cluster.worker_spec.update(cluster.new_worker_spec())
                cluster._i += 1  # or the name of a job that has ended would be used again
            await cluster._correct_state()

        cluster.sync(change, asynchronous=False)

    def cancel_all(self) -> None:
        """Leave nothing in the queue, even if the scheduler or a submission has failed."""
        cluster = self._cluster

        async def cancel() -> None:
            async with cluster._lock:  # a submission that is under way ends first
                cluster.worker_spec.clear()
                for job in list(cluster.workers.values()):
                    with contextlib.suppress(OSError):
                        await job.close()
                cluster.workers.clear()
                cluster._created.clear()  # or closing would trip over a job that was refused

        cluster.sync(cancel, asynchronous=False)


def running_workers(client: Any) -> set[str]:
    """The addresses of those that are not paused, starting or closing."""
    from distributed import Scheduler

    _require(Scheduler, _OF_SCHEDULER, "find paused workers")
    return set(client.sync(client.scheduler.ncores_running))


class Lifting(NamedTuple):
    """What a worker did when asked to lift its pause: it `lifted` it, or kept it for `other_data`."""

    lifted: bool
    other_data: bool

    @classmethod
    def of(cls, answer: dict[str, Any]) -> "Lifting":
        """From the answer of a `pause_lifter`."""
        if "missing" in answer:
            raise _changed("free a paused worker", answer["missing"], f"distributed {answer['version']}")
        return cls(answer.get("lifted", False), answer.get("other_data", False))


def pause_lifter(own_prefix: str) -> Callable[[Any], dict[str, Any]]:
    """For a worker to run: it lifts its pause if it is idle, and all its data's keys have this prefix."""
    paths = _OF_WORKER

    def lift_if_idle(dask_worker: Any) -> dict[str, Any]:
        import distributed

        for path in paths:
            try:
                operator.attrgetter(path)(dask_worker)
            except AttributeError:
                return {"missing": [path], "version": distributed.__version__}
        if dask_worker.status.name != "paused" or dask_worker.state.all_running_tasks:
            return {}
        if not all(str(key).startswith(own_prefix) for key in dask_worker.data):
            return {"other_data": True}
        dask_worker.memory_manager.memory_pause_fraction = math.inf  # False would leave it paused
        return {"lifted": True}

    return lift_if_idle


def pause_restorer() -> Callable[[Any], None]:
    """For a worker to run: it takes back its own threshold, if a `pause_lifter` raised that."""

    def restore(dask_worker: Any) -> None:
        from dask import config

        manager = dask_worker.memory_manager
        if manager.memory_pause_fraction == math.inf:
            manager.memory_pause_fraction = config.get("distributed.worker.memory.pause")

    return restore


def profiler_switch(on: bool) -> Callable[[Any], None]:
    """For a worker to run. If its profiler cannot be found only time is lost, so that is no error."""

    def switch(dask_worker: Any) -> None:
        profiler = getattr(dask_worker, "periodic_callbacks", {}).get("profile")
        if profiler and on:
            profiler.start()
        elif profiler:
            profiler.stop()

    return switch
