"""A Dask that lacks what we use of its internals is named as the cause."""

import contextlib
import re

import distributed
import pytest
from dask_jobqueue import SLURMCluster
from distributed import Client

import pointproc as pp
from pointproc.tasks.cluster.dask_internals import JobQueue, running_workers
from pointproc.tasks.cluster.pauses import Pauses

VERSION = re.escape(f"distributed {distributed.__version__}")


@pytest.fixture
def client(shell):
    with Client(shell.dask()[1], set_as_default=False) as opened:
        opened.wait_for_workers(1)
        yield opened


def test_a_job_queue_is_checked_before_any_job_is_submitted(monkeypatch):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with SLURMCluster(cores=4, processes=2, memory="1GB", scheduler_options=loopback) as cluster:
        queue = JobQueue(cluster)
        assert (queue.processes, queue.threads, queue.wanted()) == (2, 2, [])
        with monkeypatch.context() as patch:
            patch.delattr(cluster, "_created")
            with pytest.raises(pp.RunError, match=rf"needs _created .* {VERSION} with dask-jobqueue \d"):
                JobQueue(cluster)


def test_the_scheduler_is_checked(client, monkeypatch):
    assert running_workers(client) == set(client.nthreads())
    monkeypatch.delattr(distributed.Scheduler, "get_ncores_running")
    with pytest.raises(pp.RunError, match=f"needs get_ncores_running .* {VERSION} lacks"):
        Pauses(client).lift()


def test_a_paused_worker_is_checked(shell, client):
    client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_pause_fraction", 1e-6))
    shell.until(lambda: not running_workers(client))
    client.run(lambda dask_worker: delattr(type(dask_worker.state), "all_running_tasks"))
    with (
        contextlib.closing(Pauses(client)) as watch,
        pytest.raises(pp.RunError, match=f"needs state.all_running_tasks .* {VERSION} lacks"),
    ):
        watch.lift()
