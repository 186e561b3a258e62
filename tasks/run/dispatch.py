"""Handing batches to the workers, a bounded number at a time, and taking in what they store."""

import logging
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pointproc._support.errors import RunError
from pointproc._support.progress import Listener, Progress
from pointproc.storage.results.group import load_writer
from pointproc.storage.results.tally import Tally
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.units import Failure, Item
from pointproc.tasks.cluster.signals import raise_if_signalled
from pointproc.tasks.plan.batching import Batcher, spare_tasks
from pointproc.tasks.plan.orders import Order, Piece, kind_of
from pointproc.tasks.plan.shipping import Shipment
from pointproc.tasks.run.pool import Demand, Pool
from pointproc.tasks.run.storing import Output, Stored, write_outputs
from pointproc.tasks.run.worker import TaskResult

logger = logging.getLogger("pointproc")
_MOST_SENT = 128  # orders in one message, so that workers start on the first while the next are made
_PATIENCE = 0.5  # seconds of waiting for a task, between looks at the cluster
_LONG_WAIT = 60.0  # seconds
_ADVICE = "it may need more memory, or a longer walltime"


def _entries(pieces: Iterable[Piece]) -> Counter[Kind]:
    counts = Counter[Kind]()
    for piece in pieces:
        for job in piece.jobs:
            counts[kind_of(job)] += piece.count
    return counts


class Dispatch:
    """The computing of some pieces. Each finished unit goes into the tally, and its ledger."""

    def __init__(
        self, pieces: list[Piece], tally: Tally, pool: Pool, lease: str | None, listen: Listener
    ) -> None:
        self.tally = tally
        self.ledger = tally.scores.ledger
        self.pool = pool
        self.lease = lease
        self.shipment = Shipment.of(tally.scores.layout)
        self.batcher = Batcher(pieces)
        self.listen = listen
        self.total = _entries(pieces)
        self.done = Counter[Kind]()
        self.flying: dict[str, Order] = {}
        self._due: dict[str, float] = {}  # when each of those should end
        # A worker's death is blamed on all its tasks, so those go last, and each alone.
        self.suspects: list[list[Piece]] = []
        self.alone = ""
        self._last_end = time.monotonic()
        self._patience = _LONG_WAIT

    def run(self) -> None:
        self._report(self.total)
        behind = True
        try:
            while self.batcher.queue or self.flying or self.suspects:
                raise_if_signalled()
                self._hand_out()
                if finished := self.pool.finished(0 if behind else _PATIENCE):
                    for name, result in finished.items():
                        self._take_in(self.flying.pop(name), result)
                elif behind:
                    behind = self.tally.catch_up()
                else:
                    load_writer()
                    self._tell_of_long_wait()
        finally:
            self.pool.recall()

    def _tell_of_long_wait(self) -> None:
        """After a minute in which no task ended, and then whenever that time has doubled."""
        waited = time.monotonic() - self._last_end
        if waited > self._patience:
            stages = ", ".join(_entries(piece for order in self.flying.values() for piece in order.pieces))
            logger.info(
                "waiting for %d task(s) of %s; none has ended for %.0f s", len(self.flying), stages, waited
            )
            self._patience = 2 * waited

    def _hand_out(self) -> None:
        batcher = self.batcher
        usable = len(self.flying) + batcher.parts + bool(self.suspects)
        slots = self.pool.slots(Demand(batcher.seconds_left, usable))
        # Spare ones are not sent before their size is known.
        spare = spare_tasks(slots) if self.pool.is_cluster and batcher.timings > 1 else 0
        while batcher.queue and (room := min(slots + spare - len(self.flying), _MOST_SENT)) > 0:
            self._send(batcher.take_several(room, slots, self._seconds_in_flight()))
        if self.suspects and not self.flying:
            (self.alone,) = self._send([self.suspects.pop()])

    def _seconds_in_flight(self) -> float:
        """About how much computing is left in the tasks that are out."""
        now = time.monotonic()
        return sum(due - now for due in self._due.values() if due > now)

    def _send(self, batches: list[list[Piece]]) -> list[str]:
        """Returns the orders' names."""
        orders = [Order.of(batch, self.ledger, self.lease, self.shipment) for batch in batches]
        for order, batch in zip(orders, batches, strict=True):
            self.flying[order.name] = order
            self._due[order.name] = time.monotonic() + self.batcher.seconds_for(batch)
        self.pool.submit(orders)
        return [order.name for order in orders]

    def _take_in(self, order: Order, result: TaskResult | None) -> None:
        batch = list(order.pieces)
        del self._due[order.name]
        self._last_end = time.monotonic()
        if result:
            self.batcher.observe(batch, result.seconds, result.storing)
            stored = result.stored
        elif len(halves := _halves(batch)) > 1 or order.name != self.alone:
            if not self.suspects and not self.alone:
                logger.warning("a task keeps killing its workers, and will be tried in parts; %s", _ADVICE)
            self.suspects += reversed(halves)
            return
        else:
            stored = self._record_deaths(order)
        for unit in stored.units:
            if unit.name not in self.ledger.units:  # tasks may share a unit
                self.ledger.add(unit)
                if unit.kind == Kind.SCORES:
                    self.tally.add(unit, stored.scores)
        undrawn = {f.item for unit in stored.units if unit.kind == Kind.PATTERNS for f in unit.failures}
        for piece in order.pieces:
            if Item(piece.scene.key, piece.jobs[0].key, piece.start) in undrawn:
                batch += self.batcher.abandon(piece)
            else:
                self.batcher.release(piece)
        self.done += (dealt_with := _entries(batch))
        self._report(dealt_with)

    def _report(self, kinds: Counter[Kind]) -> None:
        for kind in Kind:
            if kinds[kind]:
                self.listen(Progress(kind, self.done[kind], self.total[kind]))

    def _record_deaths(self, order: Order) -> Stored:
        (piece,) = order.pieces
        (job,) = piece.jobs
        error = RunError(f"every worker that ran it died; {_ADVICE}")
        failure = Failure.of(Item(piece.scene.key, job.key, piece.start), error)
        return write_outputs(self.ledger.folder, [Output(failures={kind_of(job): [failure]})])


def _halves(batch: list[Piece]) -> list[list[Piece]]:
    """Split a batch that kills its workers, to find the entry that does it."""
    if len(batch) > 1:
        return [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
    (piece,) = batch
    if piece.count > 1:
        middle = piece.start + piece.count // 2
        return [[replace(piece, stop=middle)], [replace(piece, start=middle)]]
    return [[replace(piece, jobs=(job,))] for job in piece.jobs]
