"""The work of one task. Nothing here may import Prefect."""

import contextlib
import functools
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from pointproc._support.errors import RunError
from pointproc._support.types import Entry
from pointproc.sharing import sharing
from pointproc.storage.folders.files import open_folder
from pointproc.storage.folders.lease import require_lease
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.replication import Replication
from pointproc.storage.store.units import DamagedError, Failure, Item
from pointproc.study.clues import ClueSearch
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.scenes import Scene
from pointproc.tasks.cluster.signals import raise_if_signalled
from pointproc.tasks.plan.batching import MOST_BYTES
from pointproc.tasks.plan.orders import Drawing, Job, Order, Permuting, kind_of
from pointproc.tasks.run.scoring import score, score_shuffled
from pointproc.tasks.run.storing import Output, Stored, store

T = TypeVar("T")
_LARGE_BYTES = MOST_BYTES // 4  # a task that stores this much cannot grow much longer to repay the wait


class TaskResult(NamedTuple):
    """What a task sends back: what it `stored`, and the seconds spent in computing and in `storing`."""

    stored: Stored
    seconds: float
    storing: float


def _thread_pools() -> Any:
    """Those of the libraries that are loaded now."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_first_thread_pools = functools.cache(_thread_pools)  # looking for them takes milliseconds


def one_thread() -> Any:
    """One thread a task: Dask fills the cores, and sums then do not depend on the machine's size.

    The limit lasts, unless the result is used in a `with`.
    """
    return _thread_pools().limit(limits=1)


def run_task(order: bytes) -> bytes:
    """Carry out an order on a Dask worker. Both ways it is pickled, to be opaque to the scheduler."""
    _first_thread_pools().limit(limits=1)  # for each task, since OpenMP's limit holds for one thread only
    return pickle.dumps(carry_out(pickle.loads(order), make_way=_secede))


def _secede() -> None:
    """Let the worker start its next task while this one waits for the store."""
    from distributed import secede

    with contextlib.suppress(ValueError, AttributeError):  # only Dask's own pool of threads allows it
        secede()


def carry_out(order: Order, make_way: Callable[[], None] | None = None) -> TaskResult:
    """Compute an order's entries and store them. An entry that fails is recorded as such.

    `make_way` is called between the two, if there is much to store.
    """
    folder = open_folder(order.store)
    start = time.perf_counter()
    if order.lease:
        folder.guard = functools.partial(require_lease, folder, order.lease)
    ledger = Ledger(folder, order.inputs)
    with order.shipment.unpacked():
        output = _computed(order, ledger)
    output.seconds = time.perf_counter() - start
    if make_way and output.size > _LARGE_BYTES:
        make_way()
    stored = store(folder, order.lease, output)
    return TaskResult(stored, output.seconds, time.perf_counter() - start - output.seconds)


def _computed(order: Order, ledger: Ledger) -> Output:
    output = Output()
    for piece in order.pieces:
        for number in range(piece.start, piece.stop):
            for job, outcome in compute_entries(piece.jobs, ledger, piece.scene, number):
                item = Item(piece.scene.key, job.key, number)
                if isinstance(outcome, Exception):
                    output.failures[kind_of(job)].append(Failure.of(item, outcome))
                else:
                    output.entries[kind_of(job)][item] = outcome
    return output


def compute_entries(
    jobs: Sequence[Job], ledger: Ledger, scene: Scene, number: int
) -> list[tuple[Job, Entry | Exception]]:
    """Each job with one replication's entry, or its error. What needs a failed drawing is left out."""
    replication = _attempt(lambda: Replication(ledger, scene, number))
    if isinstance(replication, Exception):
        return [(job, replication) for job in ([Drawing()] if Drawing() in jobs else jobs)]
    with sharing():
        return [(job, _attempt(functools.partial(_compute, job, replication))) for job in jobs]


def _compute(job: Job, replication: Replication) -> Entry:
    if isinstance(job, Drawing):
        return replication.entry
    if isinstance(job, IntensityMap):
        return job.compute(replication.scene, replication.sample)
    if isinstance(job, DistanceBlock):
        return {"distances": replication.block(job).ravel()}
    if isinstance(job, ClueSearch):
        assert isinstance(replication.scene, ObservedScene)
        return job.compute(replication.sample, replication.entry["folds"], replication.scene.folds)
    return score_shuffled(job.method, replication) if isinstance(job, Permuting) else score(job, replication)


def _attempt(work: Callable[[], T]) -> T | Exception:
    raise_if_signalled()  # when the work is done in the run's own process
    try:
        return work()
    except DamagedError:
        raise
    except SystemExit as error:  # a user's code must not end the worker
        return RunError(f"it called sys.exit({error.code!r})")
    except Exception as error:
        return error
