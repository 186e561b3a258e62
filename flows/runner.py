"""Carrying out a plan, tracked or not."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from pointproc.errors import RunError
from pointproc.flows import tracking
from pointproc.flows.present.escaping import markdown_text
from pointproc.flows.present.views import default_variable, records, tidy
from pointproc.storage.store.health import Status
from pointproc.storage.store.results import REPORT
from pointproc.tasks.plan.planning import Plan
from pointproc.tasks.run.cluster import Compute
from pointproc.tasks.run.engine import Run, Stage, open_run, plain_stage
from pointproc.tasks.run.remote import warm_up
from pointproc.tasks.run.stage import Progress

Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class Outcome:
    """A run's results and the state in which it left the store."""

    results: xr.Dataset
    status: Status
    store: str

    @property
    def report(self) -> str:
        return f"{self.store}/{REPORT}"


class IncompleteError(RunError):
    """Some work failed. The rest is stored, and its results are in `outcome`."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(f"the run is incomplete; `pointproc replay` shows why\n{outcome.status.shortfall()}")
        self.outcome = outcome


def execute(
    plan: Plan, compute: Compute, *, tracked: bool, report: bool, listen: Listener = lambda event: None
) -> Outcome:
    """Complete the store and perhaps write its report; raise IncompleteError if any work failed."""
    with open_run(plan, compute) as run:
        idle = run.status().complete and plan.layout.study.target_se is None
        if not tracked or (idle and not tracking.configured_api()):
            return _finish(run, plain_stage, listen, lambda results: None, report)
        study, artifacts = plan.layout.study, tracking.ProgressArtifacts()

        def both(event: Progress) -> None:
            listen(event)
            artifacts(event)

        def publish(results: xr.Dataset) -> None:
            rows = records(tidy(results, default_variable(results)))
            tracking.publish_table("pointproc-results", rows, f"Results in {markdown_text(plan.folder.url)}")

        with tracking.tracking_api(meanwhile=lambda: None if idle else warm_up(run.client)):
            return tracking.in_flow(
                "pointproc-evaluate" if study.observed else "pointproc-run",
                {"study": study.name, "store": plan.folder.url},
                lambda: _finish(run, tracking.tracked_stage, both, publish, report),
            )


def _finish(
    run: Run, stage: Stage, listen: Listener, publish: Callable[[xr.Dataset], None], report: bool
) -> Outcome:
    outcome = Outcome(run.complete(stage, listen), run.status(), run.plan.folder.url)
    publish(outcome.results)
    if report and REPORT not in run.plan.folder.children():
        from pointproc.flows.present.report import write_report

        stage("report", lambda: write_report(outcome.store))
    if not outcome.status.complete:
        raise IncompleteError(outcome)
    return outcome
