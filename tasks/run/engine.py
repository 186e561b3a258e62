"""Bringing a store up to its plan. It knows nothing of Prefect."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from pointproc._support.errors import RunError
from pointproc._support.progress import Listener, Progress
from pointproc.storage.folders.lock import exclusive
from pointproc.storage.results.group import write_results
from pointproc.storage.results.tally import Tally
from pointproc.storage.store.health import Status, discard, recover, summarise
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.manifest import read_layout, write_layout
from pointproc.storage.store.units import DamagedError, Item
from pointproc.tasks.plan.orders import Drawing, Order, Piece
from pointproc.tasks.plan.pending import pending
from pointproc.tasks.plan.planning import Plan, make_plan
from pointproc.tasks.plan.precision import towards_target
from pointproc.tasks.plan.solving import towards_goal, warn_if_unsolved
from pointproc.tasks.run.dispatch import Dispatch
from pointproc.tasks.run.pool import Demand, Pool
from pointproc.tasks.run.storing import Output, write_outputs
from pointproc.tasks.run.worker import carry_out

logger = logging.getLogger("pointproc")
RESULTS = "results"  # the last stage
_MOST_REPAIRS = 1000


@contextlib.contextmanager
def open_run(plan: Plan, may_replan: bool = True) -> Iterator["Run"]:
    """Lock the store, record the plan in it, and clear away damage."""
    with exclusive(plan.folder) as lease:
        if read_layout(plan.folder) != plan.before:  # another run came between the plan and the lock
            if not may_replan:
                raise RunError(f"another run has just changed {plan.folder.url}; try again")
            plan = replace(make_plan(plan.layout.study, plan.folder, plan.observed), goal=plan.goal)
        write_layout(plan.folder, plan.layout)
        ledger, damage = recover(plan.folder)
        for text in damage:
            logger.warning("repairing the store: %s", text)
        yield Run(plan, ledger, lease)


class Run:
    """One holder's work on a store."""

    def __init__(self, plan: Plan, ledger: Ledger, lease: str | None) -> None:
        self.plan = plan
        self.ledger = ledger
        self.lease = lease
        self._pieces: list[Piece] | None = None

    @property
    def layout(self) -> Layout:
        return self.plan.layout

    def status(self) -> Status:
        return summarise(self.layout, self.ledger)

    def prepare(self, pool: Pool) -> None:
        """Find what is missing, and have the pool get ready for that."""
        self._pieces = self._missing(pool)

    def _missing(self, pool: Pool) -> list[Piece]:
        pieces = pending(self.layout, self.ledger)
        if self.plan.observed is not None and any(Drawing() in piece.jobs for piece in pieces):
            (given,) = (piece for piece in pieces if Drawing() in piece.jobs)
            entries = {Item(given.scene.key, Drawing.key, 0): self.plan.observed}
            self.ledger.add(*write_outputs(self.plan.folder, [Output({Kind.PATTERNS: entries})]).units)
            pieces.remove(given)
        if pieces:
            seconds = sum(p.weight * p.count for p in pieces)
            tasks = sum(p.count for p in pieces)
            pool.prepare(self.plan.folder, self.layout.study, Demand(seconds, tasks))
        return pieces

    def complete(self, pool: Pool, listen: Listener) -> xr.Dataset:
        """Do what is missing, repairing what proves damaged and adding what a target or a goal calls for."""
        repairs = 0
        while repairs < _MOST_REPAIRS:
            pieces = self._missing(pool) if self._pieces is None else self._pieces
            self._pieces = None
            tally = Tally(self.layout, self.ledger)
            try:
                Dispatch(pieces, tally, pool, self.lease, listen).run()
                listen(Progress(RESULTS, 0, 1))
                results = write_results(tally)
                listen(Progress(RESULTS, 1, 1))
            except DamagedError as error:
                logger.warning("repairing the store: %s", error.args[1])
                self.ledger = discard(self.ledger, [error.args[0]])
                repairs += 1
                continue
            if (layout := self._next_round(results)) == self.layout:
                if self.plan.goal and self.status().complete:
                    warn_if_unsolved(layout, results, self.plan.goal)
                return results
            self.plan = replace(self.plan, layout=layout)
            write_layout(self.plan.folder, self.layout)
        raise RunError(
            f"what is written to {self.plan.folder.url} keeps coming back damaged; check that storage"
        )

    def settle(self) -> None:
        """Record that the run came to its end, so that a later addition is a new one."""
        if self.layout.adding:
            write_layout(self.plan.folder, replace(self.layout, adding=0))

    def _next_round(self, results: xr.Dataset) -> Layout:
        """The layout with whatever the results call for. Only they decide, so a crash changes nothing."""
        if not (self.plan.adapts and self.status().complete):
            return self.layout
        layout = self.layout if self.plan.goal is None else towards_goal(self.layout, results, self.plan.goal)
        return towards_target(layout, results) if layout == self.layout else layout

    def replay(self, wanted: set[tuple[str, int]]) -> None:
        """Do what some (scene, replication) pairs lack, here in this process."""
        for piece in pending(self.layout, self.ledger):
            for number in range(piece.start, piece.stop):
                if (piece.scene.key, number) in wanted:
                    alone = [replace(piece, start=number, stop=number + 1)]
                    for unit in carry_out(Order.of(alone, self.ledger, self.lease)).stored.units:
                        self.ledger.add(unit)
        write_results(Tally(self.layout, self.ledger))
