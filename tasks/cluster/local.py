"""A Dask cluster of our own on this machine: on loopback, with one thread a process."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from pointproc.tasks.cluster.signals import interrupts_blocked

LOOPBACK = "127.0.0.1:0"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    from pointproc.tasks.cluster.watchdog import watching

    settings = {
        "distributed.nanny.pre-spawn-environ": _ONE_THREAD,
        "distributed.worker.profile.enabled": False,
        "distributed.scheduler.worker-ttl": None,  # `watching` takes its place
        "distributed.admin.system-monitor.gil.enabled": False,
        # Watching itself as closely as it does by default takes Dask a twentieth of two cores.
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.scheduler.active-memory-manager.start": False,
        "distributed.scheduler.work-stealing-interval": "500ms",
    }
    with dask.config.set(settings), _dask_logs_silenced(), interrupts_blocked() as unblock:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=LOOPBACK,
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        try:
            unblock()
            with watching(lambda: [nanny.pid for nanny in list(cluster.workers.values())]):
                yield cluster
        finally:
            _stop_local(cluster)


def _stop_local(cluster: Any) -> None:
    """Units are safe at any moment, so workers are killed rather than waited for."""
    import psutil

    for nanny in cluster.workers.values():
        nanny.close_gracefully()  # or it would restart its worker
        with contextlib.suppress(psutil.Error):
            if nanny.pid:
                psutil.Process(nanny.pid).kill()
    with contextlib.suppress(OSError, TimeoutError):
        cluster.close(timeout=5)


@contextlib.contextmanager
def _dask_logs_silenced() -> Iterator[None]:
    """Keep our own cluster's comings and goings out of the caller's logs, and Prefect's."""
    dask_logger = logging.getLogger("distributed")
    level = dask_logger.level
    dask_logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        dask_logger.setLevel(level)
