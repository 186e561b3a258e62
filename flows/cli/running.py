"""``run``, ``evaluate``, ``plan`` and ``studies``."""

import contextlib
import textwrap
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from pointproc._support.errors import InputError, RunError, pick
from pointproc.flows.cli.options import column_options
from pointproc.flows.studies import built_in, load_study, store_name
from pointproc.flows.tracking.tracker import Tracked, Tracker, tracking
from pointproc.storage.folders.files import is_url, open_folder
from pointproc.study.definition import Study
from pointproc.study.observed import Observed
from pointproc.study.piloted import Piloted
from pointproc.tasks.cluster.compute import Compute
from pointproc.tasks.plan.study_file import parse_options, parse_yaml

if TYPE_CHECKING:
    from pointproc.flows.runner import Outcome
    from pointproc.tasks.plan.planning import Plan

_MOST_ROWS = 60


def studies(arguments: Namespace) -> None:
    if arguments.name:
        print(pick("study", arguments.name, built_in()).read_text(encoding="utf-8"), end="")
        return
    for name in built_in():
        print(f"{name:<20}{load_study(name).description}")


def _compute(arguments: Namespace) -> Compute:
    options = parse_options("--cluster-option", arguments.cluster_option)
    return Compute(arguments.workers, arguments.scheduler, arguments.cluster, options, arguments.wait)


def _stores(studies: list[Study], out: str | None) -> list[str]:
    """Several studies go under their own names, in `out` if that is given."""
    from pointproc.storage.store.manifest import read_manifests

    if len(studies) == 1:
        return [out or store_name(studies[0])]
    if out and read_manifests(open_folder(out)):
        raise InputError(f"{out} is a store, but with several studies --out names a folder for their stores")
    names = [store_name(study) for study in studies]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two of the studies would write {repeated}; give each its own `name`")
    return [f"{out.rstrip('/')}/{name}" if out else name for name in names]


def _plans(studies: list[Study], stores: list[str], arguments: Namespace) -> list["Plan"]:
    from pointproc.flows.api import Asked, plan_study

    asked = Asked(arguments.add_replications, arguments.solve, arguments.target, arguments.accept_edits)
    return [plan_study(study, out, asked) for study, out in zip(studies, stores, strict=True)]


def _is_new(store: str) -> bool:
    return not is_url(store) and not open_folder(store).children()


def run(arguments: Namespace) -> None:
    compute = _compute(arguments)
    studies = [load_study(name, arguments.set) for name in arguments.studies or ["rates"]]
    stores = _stores(studies, arguments.out)
    if arguments.dry_run:
        for plan in _plans(studies, stores, arguments):
            if len(studies) > 1:
                print(f"{plan.layout.study.name}: ", end="")
            _print_forecast(plan, compute.local_workers)
        return
    with tracking(Tracked.of(arguments.tracked is not False)) as tracker:
        if any(map(_is_new, stores)):
            tracker.expect_work()  # so that a server starts while the planner's libraries load
        _execute(_plans(studies, stores, arguments), compute, tracker, arguments)


def _varied(words: list[str]) -> dict[str, Any]:
    return parse_options(
        "--vary", (f"{word.replace('=', '=[', 1)}]" if "=" in word else word for word in words)
    )


def plan(arguments: Namespace) -> None:
    from pointproc.flows.planning import plan_from_pilot
    from pointproc.tasks.plan.pilot import Wish

    compute = _compute(arguments)
    methods = arguments.methods and parse_yaml(f"[{arguments.methods}]")
    wish = Wish(arguments.target, _varied(arguments.vary), arguments.replications)
    columns = column_options(arguments)
    planned = plan_from_pilot(
        arguments.file, arguments.out, columns, wish, methods, arguments.seed, arguments.workers
    )
    with tracking(Tracked.of(arguments.tracked)) as tracker:
        _execute([planned], compute, tracker, arguments)


def evaluate(arguments: Namespace) -> None:
    from pointproc.flows.api import plan_evaluation
    from pointproc.tasks.plan.evaluation import Design

    compute = _compute(arguments)
    methods = arguments.methods and parse_yaml(f"[{arguments.methods}]")
    vary = _varied(arguments.vary)
    split = arguments.folds, arguments.train_first, arguments.priors, arguments.seed
    design = Design(methods, *split, arguments.repeats, arguments.permutations, vary)
    plan = plan_evaluation(arguments.file, arguments.out, column_options(arguments), design)
    with tracking(Tracked.of(arguments.tracked)) as tracker:
        _execute([plan], compute, tracker, arguments)


def _execute(plans: list["Plan"], compute: Compute, tracker: Tracker, arguments: Namespace) -> None:
    from pointproc.flows.runner import execute

    report = arguments.report

    def announce(outcome: "Outcome") -> None:
        with contextlib.suppress(BrokenPipeError):  # other studies may follow
            if outcome.store != plans[0].folder.url:
                print()
            _print_outcome(outcome, report)

    listen = arguments.display.show
    outcomes = execute(plans, compute, tracker, report=report, listen=listen, announce=announce)
    if shortfalls := [outcome.shortfall for outcome in outcomes if not outcome.status.complete]:
        raise RunError("\n".join(shortfalls))


def _print_outcome(outcome: "Outcome", report: bool) -> None:
    from pointproc.evaluation.kind import warnings_of
    from pointproc.flows.present.answers import reach_text
    from pointproc.flows.present.escaping import printable
    from pointproc.flows.present.findings import finding, headline_table
    from pointproc.flows.present.formats import render
    from pointproc.study.reaching import smallest_reaching

    results = outcome.results
    study = outcome.status.layout.study
    title, table = headline_table(results)
    extent = outcome.status.layout.replications_in_words
    if isinstance(study.source, Observed):
        extent = study.source.splits
        if study.source.repeats > 1:
            extent += f", dealt {study.source.repeats} times"
    print(printable(f"{study.name}: {title}; {extent}\n"))
    print(render(table[:_MOST_ROWS], "table", list(map(str, results.coords))), end="")
    if len(table) > _MOST_ROWS:
        print(f"… and {len(table) - _MOST_ROWS:,} more rows, which `pointproc show` prints")
    warnings = [*(study.source.warnings if isinstance(study.source, Observed) else ()), *warnings_of(results)]
    cautions = [f"Caution: {caution}" for caution in results.attrs.get("cautions", ())]
    if isinstance(study.source, Piloted):
        cautions = [f"{note.rstrip('.')}." for note in study.source.notes]
    for text in [finding(results), *cautions, *(f"Warning: {warning}." for warning in warnings)]:
        print(printable("\n" + textwrap.fill(text, 100, break_on_hyphens=False)))
    if outcome.goal and results["completed"].any():
        along, target = outcome.goal.along, outcome.goal.target
        print(printable(f"\nWhere it crosses {target:g}, along {along}, with a 95% interval:\n"))
        print(reach_text(smallest_reaching(results, target, along), "table"), end="")
    print(f"\nstore:  {outcome.store}", flush=True)
    if report:
        print(f"report: {outcome.report}", flush=True)


def _duration(seconds: float) -> str:
    return next(
        (f"{seconds / size:.1f} {unit}" for unit, size in (("h", 3600), ("min", 60)) if seconds > 2 * size),
        f"{seconds:.1f} s",
    )


def _print_forecast(plan: "Plan", workers: int) -> None:
    import pandas as pd
    from rich.filesize import decimal

    from pointproc.flows.present.formats import render
    from pointproc.tasks.run.forecast import forecast

    layout = plan.layout
    stages, tasks = forecast(plan, workers)
    print(layout.extent)
    if not stages:
        print("The store is complete: there is nothing to do.")
        return
    rows = [(s.stage, s.entries, _duration(s.seconds), decimal(int(s.disk))) for s in stages]
    print(render(pd.DataFrame(rows, columns=["stage", "to do", "one core", "disk"]), "table"))
    if plan.adapts:
        print("This is the first round only; the results decide what more is needed.")
    print(f"tasks:  about {tasks:,}")
    wait = _duration(sum(s.seconds for s in stages) / workers)
    print(f"time:   about {wait} on {workers} cores like this machine's, plus start-up")
    print(f"memory: about {decimal(int(max(s.memory for s in stages)))} a worker")
    print(f"disk:   about {decimal(int(sum(s.disk for s in stages)))}")
