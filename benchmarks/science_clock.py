"""Preloaded into Dask workers by `overhead.py`, to note the CPU time that the science itself takes."""

import contextlib
import os
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path


@contextlib.contextmanager
def clocked() -> Iterator[None]:
    start = time.thread_time()
    yield
    with Path(f"{os.getpid()}.seconds").open("a") as log:
        print(time.thread_time() - start, file=log)


def dask_setup(dask_worker: object) -> None:
    with clocked():  # a plain script would have to load SciPy, Numba and the methods too
        import_module("pointproc.study.methods")
    worker = import_module("pointproc.tasks.run.worker")
    worker.compute_entries = clocked()(worker.compute_entries)
