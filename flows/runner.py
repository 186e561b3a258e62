"""Carrying out plans, on one cluster and with one tracker."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from pointproc._support.progress import Listener, Progress
from pointproc.flows.present.escaping import markdown_text
from pointproc.flows.present.formats import records
from pointproc.flows.present.views import default_variable, tidy
from pointproc.flows.tracking.record import PublishedLink, PublishedTable, Record
from pointproc.flows.tracking.tracker import Tracker
from pointproc.storage.folders.files import is_url
from pointproc.storage.results.group import REPORT
from pointproc.storage.store.health import Status
from pointproc.tasks.cluster.compute import Compute
from pointproc.tasks.cluster.signals import cancellable_by
from pointproc.tasks.plan.planning import Plan
from pointproc.tasks.plan.solving import Goal
from pointproc.tasks.run.engine import Run, open_run
from pointproc.tasks.run.pool import Pool


@dataclass(frozen=True)
class Outcome:
    """A run's results and the state in which it left the store."""

    results: xr.Dataset
    status: Status
    store: str
    goal: Goal | None = None

    @property
    def report(self) -> str:
        return f"{self.store}/{REPORT}"

    @property
    def shortfall(self) -> str:
        """What to say if some work failed. The rest is stored."""
        lacking = self.status.shortfall()
        remedy = "`pointproc replay` shows why"
        study = self.status.layout.study
        if not (study.observed or study.allow_failures) and any(
            item.by_method for item in self.status.failures
        ):
            remedy += ", and `allow_failures: true` in the study counts a method's errors as its giving up"
        return f"the run into {self.store} is incomplete; {remedy}\n{lacking}"


class _ShortfallError(Exception):
    """Makes the flow of an incomplete run fail."""


def _compute(run: Run, pool: Pool, record: Record, listen: Listener) -> Outcome:
    def both(event: Progress) -> None:
        listen(event)
        record.advance(str(event.stage), event.done, event.total)

    return Outcome(run.complete(pool, both), run.status(), run.plan.folder.url, run.plan.goal)


def _finish(run: Run, record: Record, outcome: Outcome, report: bool, held: contextlib.ExitStack) -> Outcome:
    """Write the report, and then end the flow and let go of the store, which are `held`."""
    with contextlib.suppress(_ShortfallError), held:
        if report and REPORT not in run.plan.folder.children():
            from pointproc.flows.present.report import write_report

            with record.stage("report"):
                write_report(outcome.store)
        if report:
            address = outcome.report if is_url(outcome.report) else Path(outcome.report).as_uri()
            record.publish(PublishedLink("pointproc-report", address, "The report"))
        run.settle()
        if not outcome.status.complete:
            raise _ShortfallError(outcome.shortfall)
    return outcome


def _run_to_results(
    plan: Plan, pool: Pool, tracker: Tracker, listen: Listener, report: bool
) -> Callable[[], Outcome]:
    """Compute and store a plan's results. Returns what is left to do, which must then be called."""
    study = plan.layout.study
    url = plan.folder.url
    with contextlib.ExitStack() as held:
        run = held.enter_context(open_run(plan))
        if plan.adapts or not run.status().complete:
            tracker.expect_work()
        name = "pointproc-evaluate" if study.observed else "pointproc-run"
        record = held.enter_context(tracker.flow(name, {"study": study.name, "store": url}))
        with cancellable_by(record.cancelled):
            run.prepare(pool)  # only now, or the workers would stand idle if Prefect is loaded here
            outcome = _compute(run, pool, record, listen)
        if tracker.is_on:
            rows = records(tidy(outcome.results, default_variable(outcome.results)))
            record.publish(PublishedTable("pointproc-results", rows, f"Results in {markdown_text(url)}"))
        return functools.partial(_finish, run, record, outcome, report, held.pop_all())


def execute(
    plans: Sequence[Plan],
    compute: Compute,
    tracker: Tracker,
    *,
    report: bool,
    listen: Listener = lambda event: None,
    announce: Callable[[Outcome], None] = lambda outcome: None,
) -> list[Outcome]:
    """Complete each plan's store in turn. A report is drawn while the next plan is computed."""
    finishing: list[Future[Outcome]] = []
    with ThreadPoolExecutor(1) as aside:
        with contextlib.ExitStack() as workers:
            pool = Pool(compute, workers)
            for plan in plans:
                pool.more_to_come = plan is not plans[-1] or plan.adapts
                finish = _run_to_results(plan, pool, tracker, listen, report)
                finishing.append(aside.submit(contextvars.copy_context().run, finish))
                if len(finishing) > 1:
                    announce(finishing[-2].result())
        announce(finishing[-1].result())
    return [future.result() for future in finishing]
