"""A cluster of the class that the user names, started with safe defaults."""

import contextlib
import logging
import signal
from collections.abc import Callable, Iterator
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.loading import load_class, options_of
from pointproc._support.types import Json
from pointproc.tasks.cluster import slurm
from pointproc.tasks.cluster.environment import environment_without
from pointproc.tasks.cluster.job_queue import Jobs
from pointproc.tasks.cluster.local import LOOPBACK
from pointproc.tasks.cluster.signals import interrupts_blocked, signals_raising

logger = logging.getLogger("pointproc")
Tend = Callable[[int | None], None]


def keep_size(tasks: int | None) -> None:
    """All the tending that a cluster needs if it restarts its own workers, or is not ours."""


def cluster_class(name: str) -> type:
    """The class at an import path."""
    handler = signal.getsignal(signal.SIGINT)
    cls = load_class("cluster", name, {})
    if signal.getsignal(signal.SIGINT) != handler:  # importing dask-jobqueue makes Ctrl-C exit as a success
        signal.signal(signal.SIGINT, handler)
    if not hasattr(cls, "scale"):
        raise InputError(f"{name} is not a Dask cluster class")
    return cls


def _is_job_queue(cls: type) -> bool:
    return any(base.__name__ == "JobQueueCluster" for base in cls.__mro__)


def _job_queue_options(cls: Any, given: Json) -> Json:
    """An option that is given replaces that of jobqueue.yaml, so ours are added to whichever holds."""
    import dask

    section = given.get("config_name") or (given.get("job_cls") or cls.job_cls).default_config_name()

    def option(name: str) -> Any:
        return given[name] if name in given else dask.config.get(f"jobqueue.{section}.{name}", None)

    scheduler = {"dashboard_address": LOOPBACK, **(option("scheduler_options") or {})}
    words = [str(word) for word in option("worker_extra_args") or ()]
    if not any("--dashboard-address" in word for word in words):
        words += ["--dashboard-address", LOOPBACK]
    if not (option("interface") or scheduler.keys() & {"host", "interface"}):
        logger.warning(
            "the Dask scheduler and workers will listen on every interface, and have no authentication; "
            "name a private one with --cluster-option interface=NAME"
        )
    return given | {"scheduler_options": scheduler, "worker_extra_args": words}


def _with_defaults(cls: type, given: Json) -> Json:
    """Keep the HTTP servers, which no other machine needs, on loopback."""
    if _is_job_queue(cls):
        return _job_queue_options(cls, given)
    if "scheduler_options" in options_of(cls):
        return given | {
            "scheduler_options": {"dashboard_address": LOOPBACK, **given.get("scheduler_options", {})}
        }
    return {"dashboard_address": LOOPBACK} | given if "dashboard_address" in options_of(cls) else given


@contextlib.contextmanager
def named_cluster(name: str, options: Json, workers: int | None) -> Iterator[tuple[Any, Tend]]:
    """The cluster, and the function that keeps it at its size."""
    cls = cluster_class(name)
    with signals_raising(lambda number: SystemExit(128 + number)), contextlib.ExitStack() as stack:
        if _is_job_queue(cls):
            stack.enter_context(environment_without(slurm.filters_set()))
        # In a job queue's thread, so that no signal from the terminal stops `sbatch` or `scancel` halfway.
        with interrupts_blocked() if _is_job_queue(cls) else contextlib.nullcontext():
            try:
                cluster = cls(**_with_defaults(cls, options))
            except Exception as error:  # each class has its own kinds
                raise InputError(f"cannot start {name}: {error}") from None
            stack.callback(cluster.close)
        if _is_job_queue(cls):
            jobs = Jobs(cluster, workers)
            stack.callback(jobs.cancel_all)
            yield cluster, jobs.tend
        else:
            if workers or not getattr(cluster, "worker_spec", None):
                cluster.scale(workers or 1)
            yield cluster, keep_size
