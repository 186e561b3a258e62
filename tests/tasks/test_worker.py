import gc
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

from pointproc._support.expressions import Expression
from pointproc._support.parsing import parse_module


def test_only_a_large_output_is_stored_beside_the_next_task(run, scheduler, same):
    def seceded(dask_worker):
        return {event[0] for event in dask_worker.state.log if event[2:3] == ("long-running",)}

    study = {
        "replications": 3,
        "train": 10,
        "test": 10,
        "window": {"box": [[0, 1]]},
        "processes": {
            "more": {"type": "poisson", "intensity": 30_100},
            "fewer": {"type": "poisson", "intensity": 30_000},
        },
        "methods": ["count"],
    }  # 10 MB of points a replication
    with Client(scheduler, set_as_default=False) as client:
        (before,) = client.run(seceded).values()
        small = run(study | {"keep": 0}, "small")
        (between,) = client.run(seceded).values()
        large = run(study, "large")
        (after,) = client.run(seceded).values()
    assert not between - before and len(after - between) > 1
    same(large, small)


def test_threads_are_limited_while_another_thread_loads_libraries(shell):
    """As when a report is drawn beside a small study. With threadpoolctl before 3.7 that deadlocks."""
    script = """
import importlib, threading
import threadpoolctl
from pointproc.tasks.run.worker import one_thread

one_thread().restore_original_limits()
names = "h5py", "matplotlib.figure", "pandas", "scipy.stats", "sklearn.svm"
loader = threading.Thread(target=lambda: [importlib.import_module(name) for name in names])
loader.start()
seen = set()
while loader.is_alive():
    with one_thread():
        seen.add(min(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
print(seen)
"""
    env = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert shell.run(sys.executable, "-c", script, env=env).stdout == "{1}\n"


@pytest.mark.parametrize("parse", [Expression, parse_module])
def test_many_threads_parse_at_once(parse):
    """A collection of garbage lets other threads in, half-way through the making of a syntax tree."""

    def from_depth(depth):
        return from_depth(depth - 1) if depth else parse(" + ".join(["(x * y - x * y) * (x - y)"] * 40))

    gc.callbacks.append(lambda *_: time.sleep(0.001))
    try:
        with ThreadPoolExecutor(8) as threads:
            assert all(threads.map(from_depth, range(16)))
    finally:
        gc.callbacks.pop()
