"""Where and in what order the work is done, which must never show in the results."""

import asyncio
import contextlib
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st

import pointproc as pp
from pointproc._support.errors import ConnectionLostError, RunCancelledError
from pointproc.flows import run_study
from pointproc.flows.studies import load_study
from pointproc.preparation.resolution import GridSearch
from pointproc.preparation.unrounding import Unrounding
from pointproc.sharing import shared, sharing
from pointproc.storage.folders.files import open_folder
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Item
from pointproc.tasks.cluster import asking, compute
from pointproc.tasks.cluster.signals import cancellable_by
from pointproc.tasks.plan.batching import Batcher
from pointproc.tasks.plan.laying_out import lay_out
from pointproc.tasks.plan.orders import Order, kind_of
from pointproc.tasks.plan.pending import pending
from pointproc.tasks.run import pool
from pointproc.tasks.run.storing import Output, store
from pointproc.tasks.run.worker import carry_out

QUIET = {"tracked": False, "report": False}


@pytest.fixture
def clusters(monkeypatch):
    """The local clusters that get started."""
    started, start = [], compute.local_cluster
    monkeypatch.setattr(compute, "local_cluster", lambda workers: started.append(workers) or start(workers))
    return started


def test_a_small_study_needs_no_cluster(clusters, plane_study, stores, same, tmp_path):
    same(run_study(plane_study, tmp_path / "store", **QUIET), stores["plane"])
    assert not clusters


def test_a_study_that_proves_long_moves_to_a_cluster(
    clusters, plane_study, stores, same, tmp_path, monkeypatch
):
    monkeypatch.setattr(pool, "_MISJUDGED_SECONDS", 0)
    same(run_study(plane_study, tmp_path / "store", workers=1, **QUIET), stores["plane"])
    assert clusters == [1]


def test_a_client_is_used_and_left_open(scheduler, line_study, stores, same, tmp_path):
    with Client(scheduler, set_as_default=False) as client:
        same(run_study(line_study, tmp_path / "store", scheduler=client, **QUIET), stores["line"])
        assert client.submit(abs, -1).result() == 1
    for wrong, message in ((client, "not connected"), (8786, "must be an address")):
        with pytest.raises(pp.InputError, match=message):
            run_study(line_study, tmp_path / "store", scheduler=wrong, **QUIET)


def test_a_worker_that_never_hands_over_its_result_holds_up_no_other(shell, line_study, tmp_path):
    """When it then dies, the task is run again."""

    def hoard(dask_worker):
        async def get_data(comm, **_):
            (tmp_path / "asked").touch()
            await asyncio.Event().wait()

        dask_worker.handlers["get_data"] = get_data

    folder, study = open_folder(tmp_path), load_study(line_study)
    pieces = pending(lay_out(study), Ledger(folder))
    first, second = (Order.of([piece], Ledger(folder), None) for piece in pieces[:2])
    address = shell.dask()[1]
    hoarder = shell.started[-1]
    with contextlib.ExitStack() as stack, Client(address, set_as_default=False) as client:
        client.wait_for_workers(1)
        client.run(hoard)
        workers = pool.Pool(compute.Compute(scheduler=address), stack)
        workers.prepare(folder, study, pool.Demand(1, 1))
        workers.submit([first])
        shell.until((tmp_path / "asked").exists, 60)
        assert workers.finished(1) == {}
        busy = client.submit(time.sleep, 100)  # so that the next goes elsewhere
        shell.until(lambda: any(client.processing().values()))
        other = shell.dask_worker(address)
        client.wait_for_workers(2)
        workers.submit([second])
        assert list(workers.finished(60)) == [second.name]
        busy.cancel()
        for worker in (other, hoarder):
            worker.kill()
            worker.wait()
        assert workers.finished(1) == {}  # with no worker left, the pool must get back to tending
        shell.dask_worker(address)
        assert list(workers.finished(60)) == [first.name]


def test_a_frozen_scheduler_is_named_and_can_be_given_up(shell, monkeypatch, caplog):
    monkeypatch.setattr(asking, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(asking, "_MOST_LOOKS", 40)
    scheduler, address, _ = shell.dask(workers=0)
    cancelled = threading.Event()
    cancelled.set()
    with Client(address, set_as_default=False) as one, Client(address, set_as_default=False) as other:
        scheduler.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(RunCancelledError), cancellable_by(cancelled):
                asking.ask(one, one.nthreads)
            for client in (one, other):  # the first at once
                assert "waiting for the Dask scheduler" not in caplog.text
                with pytest.raises(ConnectionLostError):
                    asking.ask(client, client.nthreads)
            assert "waiting for the Dask scheduler" in caplog.text
        finally:
            scheduler.send_signal(signal.SIGCONT)
        shell.until(lambda: not asking._unanswered[one].is_alive())
        monkeypatch.undo()
        assert asking.ask(one, one.nthreads) == {}


def test_work_in_this_process_heeds_a_cancel(line_study, tmp_path):
    folder, cancelled = open_folder(tmp_path), threading.Event()
    order = Order.of(pending(lay_out(load_study(line_study)), Ledger(folder)), Ledger(folder), None)
    cancelled.set()
    with pytest.raises(RunCancelledError), cancellable_by(cancelled):
        carry_out(order)
    assert not folder.children()


def test_a_small_command_loads_only_what_it_uses(shell, line_study):
    script = "import sys; from pointproc.flows.cli import script; script(); print('loaded', *sys.modules)"
    words = "run", shell.study(line_study), "--untracked", "--no-report"
    loaded = shell.run(sys.executable, "-c", script, *words).stdout.rpartition("loaded")[2].split()
    assert "xarray" in loaded
    unused = {"distributed", "matplotlib", "prefect"}
    assert not unused.intersection(loaded)


SWALLOWED = """
import contextlib, signal, sys
from pointproc.flows.cli import main
from pointproc.tasks.run import dispatch

def swallow(self, kinds):
    with contextlib.suppress(BaseException):
        signal.raise_signal(number)

number, dispatch.Dispatch._report = int(sys.argv[1]), swallow
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_a_library_swallows_still_ends_the_run(number, shell, line_study):
    words = "run", shell.study(line_study), "--untracked", "--no-report"
    assert "interrupted" in shell.run(sys.executable, "-c", SWALLOWED, int(number), *words, code=130).stderr


def test_a_replication_waits_only_for_its_own_inputs(plane_study, tmp_path):
    study = load_study(plane_study | {"train": 1100, "replications": 2, "grid": {"c": [9]}})
    batcher = Batcher(pending(lay_out(study), Ledger(open_folder(tmp_path))))
    (first,), (slow,) = batcher.take(2), batcher.take(2)
    assert not batcher.queue
    batcher.release(first)
    kinds = []
    while batcher.queue:
        (piece,) = batcher.take(2)
        assert piece.start == first.start != slow.start
        kinds.append({kind_of(job) for job in piece.jobs})
        batcher.release(piece)
    assert kinds == [{Kind.DISTANCES}, {Kind.DISTANCES}, {Kind.INTENSITIES, Kind.SCORES}]
    assert len(batcher.abandon(slow)) == 3
    assert batcher.parts == 0


def test_tasks_that_end_together_share_their_units(tmp_path):
    folder, everyone = open_folder(tmp_path), threading.Barrier(30)

    def task(number):
        output = Output({Kind.SCORES: {Item("scene", "key", number): {"value": np.array([number])}}})
        everyone.wait()
        (unit,) = store(folder, None, output).units
        return Ledger(folder, [unit]).entry(Kind.SCORES, Item("scene", "key", number))["value"].item()

    with ThreadPoolExecutor(30) as threads:
        assert list(threads.map(task, range(30))) == list(range(30))
    units = Ledger.read(folder, Kind).units.values()
    assert sum(run.stop - run.start for unit in units for run in unit.runs) == 30 > len(units)


def test_what_is_shared_goes_by_contents():
    calls = []
    total = shared(lambda values, power: calls.append(power) or (values**power).sum())
    with sharing():
        found = [
            total(np.array(values), power)
            for values, power in (([1, 2], 1), ([1, 2], 1), ([1, 3], 1), ([1, 2], 2))
        ]
    assert (found, total(np.array([1, 2]), 1), len(calls)) == ([3, 3, 4, 5], 3, 4)


def test_sharing_changes_no_score(run, plane_study):
    grid = {"c": [60], "k": [1, 4], "σ": [0.1, 0.3]}
    methods = [
        "kernel-bayes",
        {"name": "fixed", "type": "kernel-bayes", "sigma": "σ"},
        {"name": "knn-hausdorff-kl", "k": "k"},
        "knn-hausdorff",
    ]
    study = plane_study | {
        "processes": plane_study["processes"] | {"flat": {"type": "poisson", "intensity": 28}}
    }
    together = run(study | {"grid": grid, "methods": methods, "training": True}).error.sel(k=[4], σ=[0.3])
    for number, method in enumerate(methods):
        alone = study | {"grid": {"c": [60], "k": [4], "σ": [0.3]}, "methods": [method], "keep": 0}
        assert np.array_equal(run(alone, f"alone-{number}").error, together.isel(method=[number]))


@given(
    st.integers(0, 1000),
    st.integers(1, 3),
    st.sampled_from([0, 1e-4, 1e-3, 0.01, 0.1]),
    st.sampled_from([3, 30, 200]),
)
def test_the_quick_look_misses_no_rounded_pattern(seed, dim, step, count):
    window = pp.Box([0] * dim, [1] * dim)
    drawn = pp.Poisson(count).sample(window, 6, rng=seed)
    X = pp.Patterns((drawn.points / step).round() * step, drawn.offsets, window) if step else drawn
    for given_, found in zip(X, Unrounding().apply(X), strict=True):
        steps = GridSearch().coarse_steps(given_, 1)
        assert (steps.any() and not GridSearch().fills_grid(given_, steps)) == (
            not np.array_equal(given_, found)
        )
