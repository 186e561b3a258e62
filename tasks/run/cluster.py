"""Getting a Dask client: a local cluster of our own, the user's scheduler, or any cluster class."""

import contextlib
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pointproc._types import Json
from pointproc.errors import InputError, RunError, whole
from pointproc.loading import load_class, options_of

logger = logging.getLogger("pointproc")
_LOOPBACK = "127.0.0.1:0"
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Compute:
    """Where tasks run.

    Attributes:
        workers: How many to start; by default one a core.
        scheduler: The address, or the scheduler file, of a running Dask scheduler.
        cluster: A cluster class by import path, such as ``dask_jobqueue.SLURMCluster``.
        cluster_options: Its arguments.
        wait: Seconds to wait while a cluster has no worker.
    """

    workers: int | None = None
    scheduler: str | None = None
    cluster: str | None = None
    cluster_options: Json = field(default_factory=dict)
    wait: float = 3600

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole("workers", self.workers, least=1)
        if self.scheduler and (self.cluster or self.workers):
            raise InputError("a scheduler brings its own workers; give it without --workers and --cluster")
        if self.scheduler and self._is_file and not os.path.isfile(self.scheduler):
            raise InputError(
                f"there is no scheduler file at {self.scheduler}; an address looks like tcp://host:8786"
            )
        if self.cluster_options and not self.cluster:
            raise InputError("cluster options need --cluster CLASS")
        if self.cluster and not hasattr(load_class("cluster", self.cluster, {}), "scale"):
            raise InputError(f"{self.cluster} is not a Dask cluster class")

    @property
    def _is_file(self) -> bool:
        return os.path.isfile(self.scheduler or "") or ":" not in (self.scheduler or ":")

    @property
    def local_workers(self) -> int:
        from dask.system import CPU_COUNT

        return self.workers or CPU_COUNT

    @contextlib.contextmanager
    def connect(self) -> Iterator[Any]:
        """A client with at least one worker. Whatever was started here is stopped afterwards."""
        from distributed import Client

        with contextlib.ExitStack() as stack:
            if self.scheduler:
                target = {"scheduler_file" if self._is_file else "address": self.scheduler}
            else:
                stack.enter_context(_main_hidden())
                target = {
                    "address": stack.enter_context(
                        self._other_cluster() if self.cluster else self._local_cluster()
                    )
                }
            try:
                client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, KeyError) as error:
                raise RunError(f"cannot reach the Dask scheduler at {self.scheduler}: {error}") from None
            stack.callback(_close, client)
            self.await_workers(client)
            yield client

    def await_workers(self, client: Any) -> int:
        """How many tasks the cluster runs at once, as soon as that is not zero."""
        deadline, told = time.monotonic() + self.wait, False
        while not (slots := sum(ask(client, client.nthreads).values())):
            if time.monotonic() > deadline:
                raise RunError(f"the cluster had no worker for {self.wait:g} s; --wait sets how long to wait")
            if not told:
                logger.warning("waiting for the cluster to have a worker")
                told = True
            time.sleep(0.5)
        return int(slots)

    @contextlib.contextmanager
    def _local_cluster(self) -> Iterator[Any]:
        import dask
        from distributed import LocalCluster

        settings = {
            "distributed.nanny.pre-spawn-environ": _ONE_THREAD,
            "distributed.worker.profile.enabled": False,
            "distributed.scheduler.worker-ttl": None,
            "distributed.admin.system-monitor.gil.enabled": False,
        }
        with dask.config.set(settings), _dask_hushed(), _interrupts_blocked() as unblock:
            cluster = LocalCluster(
                n_workers=self.local_workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=_LOOPBACK,
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            try:
                unblock()
                yield cluster
            finally:
                _stop_local(cluster)

    @contextlib.contextmanager
    def _other_cluster(self) -> Iterator[Any]:
        cls, options = load_class("cluster", self.cluster, {}), dict(self.cluster_options)
        if "scheduler_options" in options_of(cls):
            options["scheduler_options"] = {
                "dashboard_address": _LOOPBACK,
                **options.get("scheduler_options", {}),
            }
        elif "dashboard_address" in options_of(cls):
            options.setdefault("dashboard_address", _LOOPBACK)
        try:
            cluster = cls(**options)
        except Exception as error:  # each class has its own kinds
            raise InputError(f"cannot start {self.cluster}: {error}") from None
        with cluster:
            if self.workers or not getattr(cluster, "worker_spec", None):
                cluster.scale(self.workers or 1)
            yield cluster


def ask(client: Any, question: Any, *arguments: Any) -> Any:
    """Put a question to the scheduler, turning its loss into a RunError."""
    if client.status == "running":
        with contextlib.suppress(OSError, TimeoutError, AttributeError):
            return question(*arguments)
    raise RunError("lost the connection to the Dask scheduler; finished work is kept, so run again to go on")


def _close(client: Any) -> None:
    with contextlib.suppress(OSError, TimeoutError):
        client.close(timeout=3)


def _stop_local(cluster: Any) -> None:
    """Units are safe at any moment, so workers are killed rather than waited for."""
    import psutil

    for nanny in cluster.workers.values():
        nanny.status = type(nanny.status).closing_gracefully  # or it would restart its worker
        with contextlib.suppress(psutil.Error):
            if nanny.pid:
                psutil.Process(nanny.pid).kill()
    with contextlib.suppress(OSError, TimeoutError):
        cluster.close(timeout=5)


@contextlib.contextmanager
def _interrupts_blocked() -> Iterator[Any]:
    """Threads and workers started meanwhile never see Ctrl-C, which is this thread's to handle."""
    if not hasattr(signal, "pthread_sigmask"):
        yield lambda: None
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield lambda: signal.pthread_sigmask(signal.SIG_SETMASK, before)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _dask_hushed() -> Iterator[None]:
    """Keep our own cluster's comings and goings out of the caller's logs, and Prefect's."""
    dask_logger = logging.getLogger("distributed")
    level = dask_logger.level
    dask_logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        dask_logger.setLevel(level)


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script again, so that it needs no ``__main__`` guard."""
    main = vars(sys.modules["__main__"])
    hidden: Json = {name: main.pop(name) for name in ("__file__", "__spec__") if name in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
