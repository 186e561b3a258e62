"""Running one stage: batches fan out to Dask, a bounded number at a time."""

import functools
import pickle
import queue
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any

from pointproc.errors import RunError
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.units import Failure, Item, Unit, write_unit
from pointproc.tasks.plan.batching import Batcher
from pointproc.tasks.plan.orders import Order, Piece
from pointproc.tasks.run.cluster import Compute, ask
from pointproc.tasks.run.remote import task_function

_IN_FLIGHT = 2  # tasks for each slot, so that a worker never waits for the next
_LOOK_AGAIN = 2.0  # seconds between counts of the workers


@dataclass(frozen=True)
class Progress:
    """Of the entries that a stage lacked when it began, how many are dealt with."""

    stage: str
    done: int
    total: int


def run_stage(
    kind: Kind,
    pieces: list[Piece],
    ledger: Ledger,
    client: Any,
    compute: Compute,
    report: Callable[[Progress], None],
) -> None:
    """Compute the pieces, adding each finished unit to the ledger."""
    from distributed import KilledWorker

    batcher, function = Batcher(pieces), task_function()
    done, total = 0, sum(piece.entries for piece in pieces)
    flying: dict[Any, tuple[str, list[Piece]]] = {}
    landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    suspects: list[list[Piece]] = []
    slots, counted, alone = 0, -_LOOK_AGAIN, False
    report(Progress(kind, done, total))
    try:
        while batcher.queue or flying or suspects:
            if time.monotonic() - counted > _LOOK_AGAIN:
                slots, counted = compute.await_workers(client), time.monotonic()
            # A worker's death is blamed on all its tasks, so suspects go last and one at a time.
            while (batcher.queue and len(flying) < _IN_FLIGHT * slots) or (suspects and not flying):
                alone = not batcher.queue
                batch = suspects.pop() if alone else batcher.take(slots)
                order = Order.of(kind, batch, ledger)
                future = ask(
                    client, functools.partial(client.submit, key=order.name), function, pickle.dumps(order)
                )
                flying[future] = order.name, batch
                future.add_done_callback(landed.put)
            try:
                future = landed.get(timeout=0.5)
            except queue.Empty:
                continue
            name, batch = flying.pop(future)
            try:
                unit = Unit.from_json(ask(client, _outcome, future))
            except KilledWorker:
                if len(halves := _halves(batch)) > 1 or not alone:
                    suspects += halves
                    continue
                unit = _record_deaths(ledger, name, batch[0])
            except _WorkerIOError as error:
                raise error.args[0] from None
            except (CancelledError, ImportError) as error:
                raise RunError(f"a worker could not run {name}: {error}") from None
            else:
                batcher.observe(batch, unit.seconds)
            ledger.add(unit)
            done += sum(piece.entries for piece in batch)
            report(Progress(kind, done, total))
    finally:
        for future in flying:
            future.release()


class _WorkerIOError(Exception):
    """Carries a worker's OSError past the check for a lost scheduler."""


def _outcome(future: Any) -> Any:
    if future.status == "error" and isinstance(error := future.exception(), OSError):
        raise _WorkerIOError(error)
    return future.result()


def _halves(batch: list[Piece]) -> list[list[Piece]]:
    """Split a batch that kills its workers, to find the entry that does it."""
    if len(batch) > 1:
        return [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
    (piece,) = batch
    if piece.count > 1:
        middle = piece.start + piece.count // 2
        return [[replace(piece, stop=middle)], [replace(piece, start=middle)]]
    return [[replace(piece, jobs=(job,))] for job in piece.jobs]


def _record_deaths(ledger: Ledger, name: str, piece: Piece) -> Unit:
    error = RunError("every worker that ran it died; it may need more memory")
    failure = Failure.of(Item(piece.scene.key, piece.jobs[0].key, piece.start), error)
    return write_unit(ledger.folder, name, {}, [failure], 0)
