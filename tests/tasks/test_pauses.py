"""Workers that Dask has paused for lack of memory."""

import contextlib
import time

import pytest
from distributed import Client, Event

from pointproc.tasks.cluster import pauses

PAUSE = "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE"


def pause(client):
    client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_pause_fraction", 1e-6))


def is_paused(client):
    return not client.sync(client.scheduler.ncores_running)


@pytest.fixture
def client(shell, monkeypatch):
    monkeypatch.setattr(pauses, "_LOOK_AGAIN", 0)
    with Client(shell.dask()[1], set_as_default=False) as opened:
        opened.wait_for_workers(1)
        yield opened


def test_a_worker_that_idles_above_its_threshold_does_the_work(shell, line_study, stores, same):
    address = shell.dask(worker_env={PAUSE: "0.000001"})[1]
    done = shell("run", shell.study(line_study), "--untracked", "--no-report", "--scheduler", address)
    assert done.stderr.count("give the workers more memory") == 1
    same(shell.folder / "line.zarr", stores["line"])
    with Client(address, set_as_default=False) as client:
        shell.until(lambda: is_paused(client), 30)  # as the user had set it


def test_a_pause_holds_while_a_task_runs(shell, client):
    def work():
        Event("begun").set()
        Event("go").wait()

    running = client.submit(work, key="pointproc-first")
    assert Event("begun", client).wait(60)
    waiting = client.submit(abs, -1, key="pointproc-second")
    pause(client)
    shell.until(lambda: is_paused(client))
    with contextlib.closing(pauses.Pauses(client)) as watch:
        watch.lift()
        time.sleep(0.5)  # a worker looks at its memory ten times a second
        assert is_paused(client)
        Event("go", client).set()
        running.result(60)
        watch.lift()
        assert waiting.result(60) == 1


def test_other_data_is_not_put_at_risk(shell, client, caplog):
    theirs = client.submit(abs, -1)
    theirs.result(60)
    pause(client)
    shell.until(lambda: is_paused(client))
    with contextlib.closing(pauses.Pauses(client)) as watch:
        watch.lift()
        time.sleep(0.5)
        assert is_paused(client)
        assert "holds data of other work" in caplog.text
        theirs.release()
        shell.until(lambda: watch.lift() or not is_paused(client), 30)
