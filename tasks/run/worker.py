"""The unit of work that Dask runs. Nothing here may import Prefect."""

import contextlib
import functools
import pickle
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from pointproc._types import Entry, Json
from pointproc.storage.files import open_folder
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.replication import Replication
from pointproc.storage.store.units import DamagedError, Failure, Item, Unit, read_marker, write_unit
from pointproc.study.clues import ClueSearch
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.scenes import Scene
from pointproc.tasks.plan.orders import Drawing, Job, Order, Permuting
from pointproc.tasks.run.scoring import score, score_shuffled

T = TypeVar("T")


@functools.cache
def _limit_threads() -> None:
    """One thread a task: Dask fills the cores, and sums then do not depend on the machine's size."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def run_task(order: bytes) -> Json:
    """Carry out an order, and return its unit's marker. It is pickled to be opaque to the scheduler."""
    _limit_threads()
    return compute_unit(pickle.loads(order)).to_json()


def compute_unit(order: Order) -> Unit:
    """Compute and store a unit, unless it is there already. An entry that fails is recorded as such."""
    folder = open_folder(order.store)
    with contextlib.suppress(DamagedError):
        return read_marker(folder, order.name)
    start = time.perf_counter()
    ledger = Ledger(folder, (read_marker(folder, name) for name in order.inputs))
    entries, failures = {}, []
    for piece in order.pieces:
        for number in range(piece.start, piece.stop):
            outcomes = compute_entries(piece.jobs, ledger, piece.scene, number)
            for job, outcome in zip(piece.jobs, outcomes, strict=True):
                item = Item(piece.scene.key, job.key, number)
                if isinstance(outcome, Exception):
                    failures.append(Failure.of(item, outcome))
                else:
                    entries[item] = outcome
    return write_unit(folder, order.name, entries, failures, time.perf_counter() - start)


def compute_entries(
    jobs: Sequence[Job], ledger: Ledger, scene: Scene, number: int
) -> list[Entry | Exception]:
    """For each job, one replication's entry or the error met."""
    replication = _attempt(lambda: Replication(ledger, scene, number))
    if isinstance(replication, Exception):
        return [replication] * len(jobs)
    return [_attempt(functools.partial(_compute, job, replication)) for job in jobs]


def _compute(job: Job, replication: Replication) -> Entry:
    if isinstance(job, Drawing):
        return replication.entry
    if isinstance(job, IntensityMap):
        return job.compute(replication.scene, replication.sample)
    if isinstance(job, DistanceBlock):
        return {"distances": job.compute(replication.sample).ravel()}
    if isinstance(job, ClueSearch):
        assert isinstance(replication.scene, ObservedScene)
        return job.compute(replication.sample, replication.entry["folds"], replication.scene.folds)
    return score_shuffled(job.method, replication) if isinstance(job, Permuting) else score(job, replication)


def _attempt(work: Callable[[], T]) -> T | Exception:
    try:
        return work()
    except DamagedError:
        raise
    except Exception as error:
        return error
