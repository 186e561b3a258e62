"""What is sent to workers.

These functions are made inside others so that they are pickled by value: the scheduler then needs no
pointproc, and a worker that lacks it can still say so.
"""

import contextlib
import functools
import sys
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import pointproc
from pointproc._support.compiling import compiling_begins
from pointproc._support.errors import RunError
from pointproc._support.given import given_objects
from pointproc.storage.folders.disk import PARTIAL
from pointproc.storage.folders.files import Folder
from pointproc.study.definition import Study
from pointproc.study.own_code import own_paths
from pointproc.tasks.cluster.asking import ask
from pointproc.tasks.cluster.dask_internals import profiler_switch
from pointproc.tasks.cluster.relaying import show_printing

_MANY_THREADS = 32
_COMPILING_TOPIC = "pointproc-compiling"  # among Dask's events


@functools.cache
def task_function() -> Callable[[bytes], bytes]:
    """Runs an order, on a worker that has this very version; one that joined late may not."""
    version = pointproc.__version__

    def task(order: bytes) -> bytes:
        from importlib import import_module

        if (found := import_module("pointproc").__version__) != version:
            raise ImportError(f"it has pointproc {found}, not {version}")
        return import_module("pointproc.tasks.run.worker").run_task(order)

    return task


def warm_up(client: Any) -> None:
    """Have our own workers load the libraries before their first tasks, and tell us if they compile."""
    from distributed import fire_and_forget

    on_terminal = bool(sys.stderr and sys.stderr.isatty())

    def load() -> None:
        from importlib import import_module

        from distributed import get_worker

        worker = get_worker()
        if on_terminal:
            import_module("pointproc.tasks.cluster.relaying").relay_printing(worker)
        compiling = import_module("pointproc._support.compiling")
        compiling.on_first_compiling(lambda: worker.log_event(_COMPILING_TOPIC, "begins"))
        import_module("pointproc._support.loading").import_for_good("pointproc.tasks.run.worker")

    ask(client, show_printing, client)
    ask(client, client.subscribe_topic, _COMPILING_TOPIC, lambda event: compiling_begins())
    workers = ask(client, client.nthreads)
    fire_and_forget([ask(client, lambda w=w: client.submit(load, workers=[w], pure=False)) for w in workers])


@contextlib.contextmanager
def profilers_paused(client: Any) -> Iterator[None]:
    """Dask's profiler reads every busy thread's stack 100 times a second, which starves a worker of many."""
    crowded = [worker for worker, threads in ask(client, client.nthreads).items() if threads > _MANY_THREADS]

    def switch_all(on: bool) -> None:
        if crowded:
            with contextlib.suppress(RunError):
                ask(client, lambda: client.run(profiler_switch(on), workers=crowded, on_error="ignore"))

    switch_all(False)
    try:
        yield
    finally:
        switch_all(True)


def check_workers(client: Any, folder: Folder, study: Study) -> None:
    """Refuse a cluster whose workers lack this version, the user's classes, or the store."""
    version = pointproc.__version__
    url = folder.url
    probe = f".{uuid.uuid4().hex}{PARTIAL}"
    paths = [path for path in own_paths(study) if path not in given_objects()]

    def complaint() -> str:
        from importlib import import_module

        try:
            found = import_module("pointproc").__version__
            if found != version:
                return f"has pointproc {found}, but this run has {version}; install the same version there"
            import_module("pointproc.tasks.run.worker")  # now, rather than by all its threads at once
            store = import_module("pointproc.storage.folders.files").open_folder(url)
        except (ImportError, AttributeError) as error:
            return f"cannot import pointproc ({error}); install it there"
        except ValueError as error:
            return str(error)
        try:
            for path in paths:
                import_module("pointproc._support.loading").load_object("code", path, {})
            store.write({probe: store.read(probe)})
        except ValueError as error:
            return f"{error}; install that module there"
        except OSError as error:
            return f"cannot see or write the store at {url} ({error.strerror}); use a shared path or a URL"
        return ""

    folder.write({probe: b"probe"})
    try:
        answers = ask(client, lambda: client.run(complaint, on_error="ignore"))
    finally:
        folder.remove(probe)
    if unfit := {worker: text for worker, text in answers.items() if text}:
        worker, text = next(iter(unfit.items()))
        raise RunError(f"{len(unfit)} of {len(answers)} workers cannot do the work: {worker} {text}")
