"""Bringing a store up to its plan, stage by stage. It knows nothing of Prefect."""

import contextlib
import functools
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import xarray as xr

from pointproc.errors import RunError
from pointproc.storage.store.health import Status, discard, recover, summarise
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.lock import exclusive
from pointproc.storage.store.manifest import read_layout, write_layout
from pointproc.storage.store.results import write_results
from pointproc.storage.store.units import DamagedError, Item, write_unit
from pointproc.tasks.plan.orders import Order
from pointproc.tasks.plan.pending import pending
from pointproc.tasks.plan.planning import Plan, make_plan
from pointproc.tasks.run.cluster import Compute
from pointproc.tasks.run.remote import check_workers
from pointproc.tasks.run.stage import Progress, run_stage
from pointproc.tasks.run.worker import compute_unit

logger = logging.getLogger("pointproc")
Stage = Callable[[str, Callable[[], Any]], Any]  # runs a named step; Prefect's makes it a task
_MOST_REPLICATIONS = 10_000
_ALWAYS = (Kind.PATTERNS, Kind.INTENSITIES, Kind.DISTANCES, Kind.SCORES)  # so that every flow run looks alike
_MOST_REPAIRS = 1000


def plain_stage(name: str, step: Callable[[], Any]) -> Any:
    """Run a step untracked."""
    return step()


@contextlib.contextmanager
def open_run(plan: Plan, compute: Compute) -> Iterator["Run"]:
    """Lock the store, record the plan in it, and clear away damage."""
    with exclusive(plan.folder), contextlib.ExitStack() as stack:
        if read_layout(plan.folder) != plan.before:  # another run came between the plan and the lock
            plan = make_plan(plan.layout.study, plan.folder, plan.observed)
        write_layout(plan.folder, plan.layout)
        ledger, damage = recover(plan.folder)
        for text in damage:
            logger.warning("repairing the store: %s", text)
        yield Run(plan, compute, ledger, stack)


class Run:
    """One holder's work on a store. The cluster starts when it is first needed."""

    def __init__(self, plan: Plan, compute: Compute, ledger: Ledger, stack: contextlib.ExitStack) -> None:
        self.plan, self.compute, self.ledger, self._stack = plan, compute, ledger, stack

    @functools.cached_property
    def client(self) -> Any:
        client = self._stack.enter_context(self.compute.connect())
        check_workers(client, self.plan.folder, self.plan.layout.study)
        return client

    def status(self) -> Status:
        return summarise(self.plan.layout, self.ledger)

    def complete(self, stage: Stage, report: Callable[[Progress], None]) -> xr.Dataset:
        """Do what is missing, repairing what proves damaged and adding replications up to any target."""
        for _ in range(_MOST_REPAIRS):
            try:
                for kind in Kind:
                    if kind in _ALWAYS or any(need.replications for need in self.plan.layout.needs(kind)):
                        stage(kind.value, functools.partial(self._fill, kind, report))
                results = stage("results", lambda: write_results(self.plan.layout, self.ledger))
            except DamagedError as error:
                logger.warning("repairing the store: %s", error.args[1])
                self.ledger = discard(self.ledger, [error.args[0]])
                continue
            wanted = self._wanted(results)
            if wanted <= self.plan.layout.replications:
                return results
            self.plan = self.plan.with_replications(wanted)
            write_layout(self.plan.folder, self.plan.layout)
        raise RunError(
            f"what is written to {self.plan.folder.url} keeps coming back damaged; check that storage"
        )

    def _fill(self, kind: Kind, report: Callable[[Progress], None]) -> None:
        pieces = pending(self.plan.layout, self.ledger, kind)
        if pieces and kind is Kind.PATTERNS and self.plan.observed is not None:
            entries = {Item(pieces[0].scene.key, kind.value, 0): self.plan.observed}
            self.ledger.add(
                write_unit(self.plan.folder, Order.of(kind, pieces, self.ledger).name, entries, [], 0)
            )
        elif pieces:
            run_stage(kind, pieces, self.ledger, self.client, self.compute, report)

    def _wanted(self, results: xr.Dataset) -> int:
        """The replications that should bring the worst standard error down to the study's target."""
        study, have = self.plan.layout.study, self.plan.layout.replications
        if study.target_se is None or not self.status().complete:
            return have
        worst = float(next(results[n] for n in ("overall_se", "value_se", "rmse_se") if n in results).max())
        if have > 1 and not worst > study.target_se:
            return have
        most = study.max_replications or _MOST_REPLICATIONS
        if have >= most:
            logger.warning(
                "the standard error is %.3g, above target_se, at max_replications = %d", worst, most
            )
        factor = 2.0 if math.isnan(worst) else min(1.05 * (worst / study.target_se) ** 2, 10)
        return min(most, max(have + 1, math.ceil(have * factor)))

    def replay(self, wanted: set[tuple[str, int]]) -> None:
        """Do what some (scene, replication) pairs lack, here in this process."""
        for kind in Kind:
            for piece in pending(self.plan.layout, self.ledger, kind):
                for number in range(piece.start, piece.stop):
                    if (piece.scene.key, number) in wanted:
                        alone = [replace(piece, start=number, stop=number + 1)]
                        self.ledger.add(compute_unit(Order.of(kind, alone, self.ledger)))
        write_results(self.plan.layout, self.ledger)
